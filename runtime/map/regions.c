#include "map/regions.h"

#include "support/array.h"

#include <stdlib.h>

bool regions_append(RegionMap *map, int sides, const Interval *box, RegionVerdict verdict) {
    size_t needed = (size_t)map->count + 1;
    size_t bytes = (size_t)sides * sizeof *box;
    size_t box_capacity = map->capacity;
    Interval *boxes = array_reserve(map->boxes, &box_capacity, needed, bytes);
    if (boxes == NULL) {
        return false;
    }
    map->boxes = boxes;
    RegionVerdict *verdicts = array_reserve(map->verdicts, &map->capacity, needed, sizeof verdict);
    if (verdicts == NULL) {
        return false;
    }
    map->verdicts = verdicts;
    memcpy(boxes + (ptrdiff_t)map->count * sides, box, bytes);
    verdicts[map->count++] = verdict;
    return true;
}

bool regions_set_over(RegionMap *map, const int *over, int count) {
    map->over = malloc((size_t)count * sizeof *over);
    if (map->over == NULL) {
        return false;
    }
    memcpy(map->over, over, (size_t)count * sizeof *over);
    map->over_count = count;
    return true;
}

void regions_clear(RegionMap *map) {
    free(map->over);
    free(map->boxes);
    free(map->verdicts);
    free(map->safe_box);
    *map = (RegionMap){0};
}
