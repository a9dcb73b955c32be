#include "verify/consistency.h"

#include "verify/map_view.h"

// A map's shares are sums over many regions, each of them rounded.
#define SHARE_TOLERANCE 1e-6

static bool contains(Interval whole, Interval part) {
    return whole.lo <= part.lo && part.hi <= whole.hi;
}

static bool check_sets(const Result *result, Error *error) {
    for (int step = 0; step <= result->horizon; step++) {
        for (int c = 0; c < result->columns; c++) {
            Interval outer = result_row(result, result->outer, step)[c];
            Interval inner = result_row(result, result->inner, step)[c];
            if (!result->empty && interval_is_empty(outer)) {
                return error_set(error, "the set of %s at step %d ends before it begins",
                                 result->names[c], step);
            }
            if (!interval_is_empty(inner) && !contains(outer, inner)) {
                return error_set(error, "the runs of %s at step %d lie outside its set",
                                 result->names[c], step);
            }
        }
    }
    return true;
}

static bool starts_inside(const Result *result, const ResultRun *run) {
    for (int i = 0; i < result_start_count(result); i++) {
        if (!contains(result->start[i], interval_point(run->initial[i]))) {
            return false;
        }
    }
    return true;
}

static bool has_failing_region(const Result *result, int spec) {
    for (int i = 0; result->map.spec == spec && i < result->map.count; i++) {
        if (result->map.verdicts[i] == REGION_FAILS) {
            return true;
        }
    }
    return false;
}

// What speaks against the spec's being verified, or NULL.
static const char *against_proof(const Result *result, int index) {
    const ResultSpec *spec = &result->specs[index];
    if (spec->margin.lo < 0) {
        return "is verified, but its proven margin is negative";
    }
    if (spec->counterexample.initial != NULL) {
        return "is verified, but has a counterexample";
    }
    // The step of a warning is where the operation is evaluated, and its result may show one later.
    if (result_leaves_a_domain(result, spec->to - 1)) {
        return "is verified, but a run leaves a domain before its last step";
    }
    return has_failing_region(result, index) ? "is verified, but fails in a region" : NULL;
}

static const char *against_counterexample(const Result *result, const ResultSpec *spec) {
    const ResultRun *run = &spec->counterexample;
    if (spec->margin.lo > 0) {
        return "is falsified, but its proven margin is positive";
    }
    if (run->step < spec->from || run->step > spec->to) {
        return "is broken at a step that it does not cover";
    }
    return starts_inside(result, run) ? NULL : "is broken by a run from outside the initial set";
}

static const char *against_spec(const Result *result, int index) {
    const ResultSpec *spec = &result->specs[index];
    if (result->empty) {
        return spec->verdict == VERDICT_FALSIFIED ? "is falsified in a part without starts" : NULL;
    }
    if (spec->margin.lo > spec->margin.hi) {
        return "has a proven margin above that of a real run";
    }
    if (spec->verdict == VERDICT_VERIFIED) {
        return against_proof(result, index);
    }
    if (spec->verdict == VERDICT_FALSIFIED) {
        return against_counterexample(result, spec);
    }
    return spec->counterexample.initial != NULL ? "is unknown, but has a counterexample" : NULL;
}

static bool check_map(const Result *result, Error *error) {
    MapView view;
    result = map_view(&view, result);
    const RegionMap *map = &result->map;
    for (int region = 0; region < map->count; region++) {
        for (int i = 0; i < result->state_count; i++) {
            Interval side = result_region(result, region)[i];
            if (interval_is_empty(side) || !contains(result->start[i], side)) {
                return error_set(error, "region %d is no part of the initial set", region + 1);
            }
        }
    }
    double total = map->share[REGION_HOLDS] + map->share[REGION_FAILS] + map->share[REGION_UNKNOWN];
    return total <= 1 + SHARE_TOLERANCE || error_set(error, "the map's shares add up to over 1");
}

static bool check_specs(const Result *result, Error *error) {
    for (int i = 0; i < result->spec_count; i++) {
        const char *fault = against_spec(result, i);
        if (fault != NULL) {
            return error_set(error, "spec %s %s", result->specs[i].name, fault);
        }
    }
    return true;
}

bool consistency_check(const Result *result, const char *name, Error *error) {
    Error cause;
    return (check_sets(result, &cause) && check_specs(result, &cause) &&
            check_map(result, &cause)) ||
           error_set(error, "%s contradicts itself: %s; run it again", name, cause.text);
}
