#include "trial.h"

#include "made_result.h"

void trial_repeat(void **state, int count, void (*check)(Trial *)) {
    for (int number = 0; number < count; number++) {
        Trial trial = {.kernel = *state, .style = number % TRIAL_STYLES, .seed = number + 1};
        check(&trial);
        assert_false(trial.blocks.failed);
        block_clear(&trial.blocks);
        exact_forget();
    }
}

int trial_on_each_kernel(const struct CMUnitTest *tests, size_t count) {
    static const char *const NAMES[] = {"portable", "avx2", "avx512"};
    int failed = kernel_find("portable") == NULL;
    for (size_t k = 0; k < sizeof NAMES / sizeof *NAMES; k++) {
        for (size_t i = 0; i < count && kernel_find(NAMES[k]) != NULL; i++) {
            struct CMUnitTest one[] = {tests[i]};
            one[0].initial_state = (void *)kernel_find(NAMES[k]);
            failed += cmocka_run_group_tests_name(NAMES[k], one, NULL, NULL);
        }
    }
    mpfr_free_cache();
    return failed;
}

int trial_below(Trial *trial, int count) {
    return (int)(made_uniform(&trial->seed) * count);
}

double trial_sign(Trial *trial) {
    return 2 * trial_below(trial, 2) - 1;
}

double trial_factor(Trial *trial) {
    double sign = trial_sign(trial);
    double share = made_uniform(&trial->seed);
    switch (trial->style) {
    case TRIAL_SCALED:
        return trial_below(trial, 8) == 0 ? 0 : sign * pow(10, 16 * share - 8);
    case TRIAL_LOSSY:
        return 1;
    case TRIAL_CANCELLING:
        return sign * (1 + 1e-12 * share);
    case TRIAL_UNDERFLOW:
        return sign * pow(10, -155 - 10 * share);
    default:
        return sign * 2 * share;
    }
}

double trial_radius(Trial *trial) {
    return fabs(trial_factor(trial));
}

double *trial_terms(Trial *trial, int count) {
    double *terms = BLOCK_TAKE(&trial->blocks, form_padded(count + 1), double);
    // Just under half an ulp of one, or so much less that a kernel's tile of six is lost whole.
    double grain = DBL_EPSILON / (trial_below(trial, 2) == 0 ? 2 : 12);
    for (int i = 0; i < count; i++) {
        terms[i] = trial_factor(trial);
        if (trial->style == TRIAL_LOSSY && i > 0) {
            terms[i] = grain * (0.99 - 0.05 * made_uniform(&trial->seed));
        } else if (trial->style == TRIAL_CANCELLING) {
            terms[i] *= 1e8;
        }
    }
    return terms;
}

Form trial_form(Trial *trial, const double *radius, int count) {
    Form form = {.coef = trial_terms(trial, count), .count = count};
    if (trial_below(trial, 2) == 0) {
        form.centre = trial_factor(trial);
    }
    if (trial_below(trial, 2) == 0) {
        form.error = 1e-3 * trial_radius(trial);
    }
    form.size = exact_up(exact_form_size(&form, radius));
    return form;
}
