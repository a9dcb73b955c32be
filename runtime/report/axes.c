#include "report/axes.h"

#include "support/names.h"
#include "support/suggest.h"

static bool find_axis(int *axis, const char *name, const Result *result, Error *error) {
    Suggestion suggestion = {.spelling.word = name};
    for (*axis = 0; *axis < result->columns; ++*axis) {
        if (strcmp(name, result->names[*axis]) == 0) {
            return true;
        }
        suggest_offer(&suggestion, result->names[*axis]);
    }
    if (strcmp(name, "step") == 0) {
        *axis = PLOT_STEP;
        return true;
    }
    if (strcmp(name, "time") == 0) {
        *axis = plot_clock(result);
        return true;
    }
    suggest_offer(&suggestion, "step");
    suggest_offer(&suggestion, "time");
    return suggest_error(&suggestion, "state or output to plot called", error);
}

// A state or output of that name comes first.
static bool asks_for_schedule(const char *text, const Result *result) {
    for (int column = 0; column < result->columns; column++) {
        if (strcmp(text, result->names[column]) == 0) {
            return false;
        }
    }
    return strcmp(text, "schedule") == 0;
}

// Whether the text names one side of a map from --over, or two. Then they are the axes.
static bool finds_sides(PlotAxes *axes, const char *text, const Result *result) {
    int sides[2] = {0};
    int count = 0;
    do {
        char name[1024];
        text = names_take(text, name, sizeof name);
        int side = result->map.over_count - 1;
        while (side >= 0 && strcmp(name, result_start_name(result, result->map.over[side])) != 0) {
            side--;
        }
        if (side < 0 || count == 2) {
            return false;
        }
        sides[count++] = side;
    } while (*text++ == ',');
    *axes = (PlotAxes){.x = sides[0], .y = {sides[count - 1]}, .count = 1, .of_map = true};
    return true;
}

static bool parse(PlotAxes *axes, const char *text, const Result *result, Error *error) {
    if (finds_sides(axes, text, result)) {
        return true;
    }
    if (asks_for_schedule(text, result)) {
        *axes = (PlotAxes){.x = PLOT_SCHEDULE, .count = 1};
        return true;
    }
    for (bool is_first = true; is_first || *text++ == ','; is_first = false) {
        char name[1024];
        int axis = 0;
        text = names_take(text, name, sizeof name);
        if (!find_axis(&axis, name, result, error)) {
            return false;
        }
        if (is_first) {
            axes->x = axis;
        } else if (axis < 0) {
            return error_set(error, "%s can only be the first of --axes", name);
        } else if (axes->count == PLOT_MAX_PANELS) {
            return error_set(error, "a figure has at most %d panels", PLOT_MAX_PANELS);
        } else {
            axes->y[axes->count++] = axis;
        }
    }
    if (axes->count == 0 && axes->x >= 0) {
        *axes = (PlotAxes){.x = plot_clock(result), .y = {axes->x}, .count = 1};
    } else if (axes->count == 0) {
        for (; axes->count < result->columns && axes->count < PLOT_MAX_PANELS; axes->count++) {
            axes->y[axes->count] = axes->count;
        }
    } else if (axes->x >= 0 && (axes->count > 1 || axes->x == axes->y[0])) {
        return error_set(error, "--axes needs two different names, or step or time and then a name "
                                "for each panel");
    }
    return true;
}

static bool check_label(const char *label, const Result *result, Error *error) {
    static const char *const clocks[] = {"step", "time", "seconds"};
    char name[1024];
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(label, "="), label);
    Suggestion suggestion = {.spelling.word = name};
    int named = result->columns + result->param_count;
    for (int i = 0; i < named + (int)(sizeof clocks / sizeof *clocks); i++) {
        const char *own = i < named ? result->names[i] : clocks[i - named];
        if (strcmp(name, own) == 0) {
            return true;
        }
        suggest_offer(&suggestion, own);
    }
    return suggest_error(&suggestion, "axis to label called", error);
}

static bool can_be_plane(const PlotAxes *axes, const Result *result) {
    if (axes->count > 0) {
        return axes->x >= 0 && axes->x != axes->y[0];
    }
    return (result->map.over != NULL ? result->map.over_count : result->columns) > 1;
}

bool axes_choose(PlotAxes *axes, const char *text, const FigureStyle *style, const Result *result,
                 Error *error) {
    *axes = (PlotAxes){0};
    if (text != NULL && !parse(axes, text, result, error)) {
        return false;
    }
    for (int i = 0; i < style->label_count; i++) {
        if (!check_label(style->labels[i], result, error)) {
            return false;
        }
    }
    return !style->equal_aspect || can_be_plane(axes, result) ||
           error_set(error, "--aspect equal needs a plane: two states, outputs or sides of a map");
}
