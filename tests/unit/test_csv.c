#include "made_result.h"
#include "report/csv.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static void test_sets_have_a_row_for_each_step(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    result.integrator = strdup("euler");
    result.period = 0.1;
    result.outer[9] = (Interval){0.1 + 0.2, INFINITY};
    result.inner[9] = INTERVAL_EMPTY;
    char *text = made_text(csv_write, &result);
    made_expect(text, "step,time,x_lo,x_hi,x_inner_lo,x_inner_hi,y_lo,");
    made_expect(text, ",total_inner_hi\n0,0,0,2,0.5,1.5,1,3,1.5,2.5,2,4,2.5,3.5\n");
    made_expect(text, "\n3,0.3,0.30000000000000004,inf,,,4,6,");
    free(text);
    result_clear(&result);
}

static void test_a_map_has_a_row_for_each_region_and_names_stay_text(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_rename(&result, 0, "=A1");
    made_rename(&result, 1, "a,\"b\"");
    made_region(&result, (Interval){0, 1}, (Interval){2, 3}, REGION_EXCLUDED);
    made_region(&result, (Interval){1, 4}, (Interval){2, 3}, REGION_FAILS);
    char *text = made_text(csv_write, &result);
    assert_string_equal(text, "verdict,'=A1_lo,'=A1_hi,\"a,\"\"b\"\"_lo\",\"a,\"\"b\"\"_hi\"\n"
                              "excluded,0,1,2,3\nfails,1,4,2,3\n");
    free(text);
    result_clear(&result);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_sets_have_a_row_for_each_step),
        cmocka_unit_test(test_a_map_has_a_row_for_each_region_and_names_stay_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
