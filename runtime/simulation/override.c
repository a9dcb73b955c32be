#include "simulation/override.h"

#include "numeric/members.h"
#include "plan/digest.h"
#include "support/suggest.h"

#include <stdlib.h>

static bool take_sign(const char **text, char sign) {
    *text += strspn(*text, " \t");
    if (**text != sign) {
        return false;
    }
    *text += sign != '\0';
    return true;
}

static bool take_number(const char **text, double *number) {
    char *end = NULL;
    *number = strtod(*text, &end) + 0.0;
    size_t length = (size_t)(end - *text);
    bool is_decimal = length > 0 && strspn(*text, " \t+-.0123456789eE") >= length;
    *text = end;
    return is_decimal && isfinite(*number);
}

bool override_parse(Override *override, const char *text) {
    *override = (Override){0};
    size_t length = 0;
    for (; *text && *text != '=' && length + 1 < sizeof override->name; text++) {
        if (*text != ' ') {
            override->name[length++] = *text;
        }
    }
    Interval *range = &override->range;
    if (length == 0 || !take_sign(&text, '=')) {
        return false;
    }
    if (take_sign(&text, '[')) {
        return take_number(&text, &range->lo) && take_sign(&text, ',') &&
               take_number(&text, &range->hi) && take_sign(&text, ']') && take_sign(&text, '\0') &&
               range->lo <= range->hi;
    }
    bool read = take_number(&text, &range->lo) && take_sign(&text, '\0');
    range->hi = range->lo;
    return read;
}

const Override *override_find(const Override *overrides, int count, const char *name) {
    for (int i = count - 1; i >= 0; i--) {
        if (strcmp(overrides[i].name, name) == 0) {
            return &overrides[i];
        }
    }
    return NULL;
}

static bool check_name(const Plan *plan, const char *name, Error *error) {
    Suggestion suggestion = {.spelling.word = name};
    for (int i = 0; i < plan_input_count(plan); i++) {
        const char *own = plan->inputs[i].name;
        if (strcmp(name, own) == 0) {
            return true;
        }
        if (strncmp(name, own, strlen(name)) == 0 && own[strlen(name)] == '[') {
            return error_set(error, "'%s' is a vector; set each entry by itself, as '%.80s'", name,
                             own);
        }
        suggest_offer(&suggestion, own);
    }
    Error cause;
    (void)suggest_error(&suggestion, "state, param or disturbance", &cause);
    return error_set(error, "%.900s%s", cause.text,
                     suggest_nearest(&suggestion) ? "" : ". A const is changed by -D");
}

static bool apply(PlanInput *input, Interval range, Error *error) {
    if (input->member_count == 0 || range.lo == range.hi) {
        input->lo = (Ball){range.lo, 0};
        input->hi = (Ball){range.hi, 0};
        input->members = NULL;
        input->member_count = 0;
        input->has_start = false;
        input->start = 0;
        return true;
    }
    MemberRun kept = members_within(input, range);
    if (kept.first > kept.last) {
        return error_set(error, "'%s' is one of a set, and no member lies in [%.15g, %.15g]",
                         input->name, range.lo, range.hi);
    }
    input->lo = input->members[kept.first];
    input->hi = input->members[kept.last];
    input->members = kept.first < kept.last ? input->members + kept.first : NULL;
    input->member_count = kept.first < kept.last ? kept.last - kept.first + 1 : 0;
    return true;
}

bool override_plan(Plan *changed, const Plan *plan, const Override *overrides, int count,
                   Error *error) {
    *changed = *plan;
    changed->inputs = calloc((size_t)plan_input_count(plan) + 1, sizeof(PlanInput));
    if (changed->inputs == NULL) {
        return error_set(error, "out of memory");
    }
    for (int i = 0; i < count; i++) {
        if (!check_name(plan, overrides[i].name, error)) {
            return false;
        }
    }
    for (int i = 0; i < plan_input_count(plan); i++) {
        const Override *override = override_find(overrides, count, plan->inputs[i].name);
        changed->inputs[i] = plan->inputs[i];
        if (override != NULL && !apply(&changed->inputs[i], override->range, error)) {
            return false;
        }
    }
    if (count > 0) { // so that shards with different ranges do not merge
        changed->identity = digest_identity(changed);
    }
    return true;
}

void override_clear(Plan *changed) {
    free(changed->inputs);
    *changed = (Plan){0};
}
