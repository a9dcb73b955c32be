#include "verify/map_view.h"

const Result *map_view(MapView *view, const Result *result) {
    const RegionMap *map = &result->map;
    if (map->over == NULL) {
        return result;
    }
    for (int side = 0; side < map->over_count; side++) {
        view->names[side] = (char *)result_start_name(result, map->over[side]);
        view->start[side] = result->start[map->over[side]];
    }
    view->result = (Result){.model = result->model,
                            .horizon = -1,
                            .state_count = map->over_count,
                            .columns = map->over_count,
                            .names = view->names,
                            .start = view->start,
                            .spec_count = result->spec_count,
                            .specs = result->specs,
                            .map = *map,
                            .shard = result->shard,
                            .shard_count = result->shard_count,
                            .merged_count = result->merged_count,
                            .missing_count = result->missing_count};
    view->result.map.over = NULL;
    view->result.map.over_count = 0;
    return &view->result;
}
