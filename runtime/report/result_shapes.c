#include "report/result_shapes.h"

static int state_named(FieldReader *reader, const Result *result, const json_t *value,
                       const char *key) {
    const char *name = json_string_value(value);
    for (int i = 0; i < result->state_count && name != NULL && !reader->failed; i++) {
        if (strcmp(name, result->names[i]) == 0) {
            return i;
        }
    }
    (void)fields_require(reader, false, key, "does not name a state");
    return 0;
}

static double number_at(FieldReader *reader, const json_t *list, size_t place, const char *key) {
    const json_t *value = json_array_get(list, place);
    (void)fields_require(reader, json_is_number(value), key, "has an entry that is no number");
    return json_number_value(value);
}

static void read_outline(FieldReader *reader, const json_t *object, Outline *outline) {
    const json_t *rings = fields_list(reader, object, "rings", -1);
    size_t count = 0;
    for (size_t ring = 0; ring < json_array_size(rings); ring++) {
        size_t size = json_array_size(json_array_get(rings, ring));
        (void)fields_require(reader, size >= 3, "rings", "has one of fewer than three points");
        count += size;
    }
    outline->ends = fields_allocate(reader, "rings", json_array_size(rings), sizeof(int));
    outline->points = fields_allocate(reader, "rings", count, sizeof(Point));
    int end = 0;
    for (size_t ring = 0; ring < json_array_size(rings) && !reader->failed; ring++) {
        for (size_t k = 0; k < json_array_size(json_array_get(rings, ring)); k++) {
            const json_t *point = json_array_get(json_array_get(rings, ring), k);
            outline->points[end++] =
                (Point){number_at(reader, point, 0, "rings"), number_at(reader, point, 1, "rings")};
        }
        outline->ends[outline->ring_count++] = end;
    }
}

static void read_shape(FieldReader *reader, const Result *result, const json_t *object,
                       Shape *shape) {
    const json_t *x = json_object_get(object, "x");
    shape->plane.x = x != NULL ? state_named(reader, result, x, "x") : SHAPE_STEP;
    shape->plane.y = state_named(reader, result, json_object_get(object, "y"), "y");
    (void)fields_require(reader, shape->plane.x < shape->plane.y, "x",
                         "does not come before \"y\" among the states");
    if (json_object_get(object, "mode") != NULL) {
        const json_t *mode = fields_list(reader, object, "mode", result->shapes.mode_count);
        shape->mode.known = result->shapes.mode_count > 0;
        for (int i = 0; i < result->shapes.mode_count; i++) {
            shape->mode.values[i] = number_at(reader, mode, (size_t)i, "mode") + 0.0;
        }
    }
    read_outline(reader, object, &shape->outline);
}

void result_shapes_read(FieldReader *reader, Result *result, const json_t *root) {
    Shapes *shapes = &result->shapes;
    if (json_object_get(root, "modes") != NULL) {
        const json_t *modes = fields_list(reader, root, "modes", -1);
        (void)fields_require(reader, json_array_size(modes) <= SHAPE_MAX_MODE_STATES, "modes",
                             "is too long");
        for (size_t i = 0; i < json_array_size(modes) && !reader->failed; i++) {
            shapes->mode_states[shapes->mode_count++] =
                state_named(reader, result, json_array_get(modes, i), "modes");
        }
    }
    const json_t *object = json_object_get(root, "shapes");
    if (object == NULL) {
        return;
    }
    const json_t *list = fields_list(reader, object, "outlines", -1);
    (void)fields_require(reader, result->missing_count == 0, "shapes",
                         "is there while a part is missing");
    (void)fields_require(reader, json_array_size(list) <= SHAPE_MAX_PLANES * (SHAPE_MAX_MODES + 1),
                         "outlines", "is too long");
    shapes->last_step =
        fields_count(reader, json_object_get(object, "last_step"), "last_step", 0, result->horizon);
    shapes->items = fields_allocate(reader, "outlines", json_array_size(list), sizeof(Shape));
    for (size_t i = 0; i < json_array_size(list) && !reader->failed; i++) {
        read_shape(reader, result, json_array_get(list, i), &shapes->items[shapes->count++]);
    }
}
