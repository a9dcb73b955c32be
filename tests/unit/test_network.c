// The .nnet reader, and the builder under all readers. tests/e2e/ has the other formats.
#include "network/reader.h"
#include "network/scalar/arithmetic.h"

#include <mpfr.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

// relu(a - 2b + 0.5) * 3 + relu(b - 1) - 1
#define SIZES "2,2,1,2,\n2,2,1,\n"
#define NOTHING "0\n0\n0\n0\n0\n"
#define LAYERS "1,-2,\n0,1,\n0.5,\n-1,\n3,1,\n-1,\n"

static const NetworkOptions NO_OPTIONS;

static Network parse(const char *text) {
    Network network;
    Error error;
    if (!reader_parse(&network, "net.NNET", text, strlen(text), &NO_OPTIONS, &error)) {
        fail_msg("%s", error.text);
    }
    return network;
}

static double node_value(const Network *network, const PlanNode *node, int row, const double *x) {
    double sum = 0;
    switch (node->kind) {
    case NODE_AFFINE:
        for (int i = 0; i < node->affine.term_count; i++) {
            sum += node->affine.terms[i].weight.mid * x[node->affine.terms[i].value];
        }
        return sum + node->affine.offset.mid;
    case NODE_DENSE: {
        const PlanLayer *layer = &network->layers[node->dense.layer];
        for (int i = 0; i < layer->columns; i++) {
            sum += layer->weights[row * layer->columns + i] * x[node->dense.inputs[i]];
        }
        return sum + layer->bias[row];
    }
    case NODE_ATOM:
        assert_int_equal(node->atom.function.kind, ATOM_RELU);
        return fmax(x[node->atom.input + row], 0);
    default:
        return (node->kind == NODE_MIN ? fmin : fmax)(x[node->pair.left], x[node->pair.right]);
    }
}

static void assert_gives(const char *text, double a, double b, double expected) {
    Network network = parse(text);
    double x[64] = {a, b};
    assert_in_range(network.value_count, 2, 64);
    for (int i = 0; i < network.node_count; i++) {
        const PlanNode *node = &network.nodes[i];
        for (int row = 0; row < node->count; row++) {
            x[node->first + row] = node_value(&network, node, row, x);
        }
    }
    if (x[network.outputs[0]] != expected) {
        fail_msg("%s\ngave %g, not %g", text, x[network.outputs[0]], expected);
    }
    network_clear(&network);
}

static void assert_file_refused(const char *path, const char *text, const char *cause) {
    Network network;
    Error error;
    assert_false(reader_parse(&network, path, text, strlen(text), &NO_OPTIONS, &error));
    assert_null(network.files);
    if (strstr(error.text, cause) == NULL) {
        fail_msg("expected '%s' in '%s'", cause, error.text);
    }
}

static void assert_refused(const char *text, const char *cause) {
    assert_file_refused("net.nnet", text, cause);
}

static void a_plain_network_is_dense_atom_dense(void **state) {
    (void)state;
    Network network = parse(SIZES NOTHING LAYERS);
    assert_int_equal(network.node_count, 3);
    assert_int_equal(network.nodes[1].kind, NODE_ATOM);
    assert_int_equal(network.nodes[1].count, 2);
    assert_int_equal(network.nodes[1].atom.input, network.nodes[0].first);
    assert_int_equal(network.nodes[2].dense.inputs[0], network.nodes[1].first);
    assert_int_equal(network.outputs[0], network.nodes[2].first);
    assert_string_equal(network.files[0].path, "net.NNET");
    network_clear(&network);
}

static void dialects_give_the_same_network(void **state) {
    (void)state;
    const char *texts[] = {
        "// a comment\n//\n" SIZES NOTHING LAYERS,
        "2\n2, 2, 1, 1\n" NOTHING LAYERS,
        "/ one slash\n" SIZES "/The next line is unused, and then 4 rows\n" NOTHING LAYERS,
        SIZES "/ this remark is the unused line\n0\n0\n0\n0\n" LAYERS,
        SIZES "This line is unused\nLine 2 of 5\nline 5\n0 (none)\nNone\n" LAYERS,
        SIZES "0\n-inf,-inf\ninf,inf\n0,0,0\n1,1,1\n" LAYERS,
        "\xef\xbb\xbf"
        "2\r\n\r\n2\t2\t1\r\n" NOTHING " 1e0 , -2 \r\n0 +1\r\n\r\n.5\r\n-1 // bias\r\n3, 1\r\n-1",
        "2;;\n2;2;1\n" NOTHING ";;\n\"1\";\"-2\";\n0;1;\n0.5;;\n-1;;\n3;1;\n-1;;\n",
    };
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_gives(texts[i], 8, 3, 8.5);
        assert_gives(texts[i], -8, 0, -1);
    }
}

static void clipping_and_normalisation_are_applied(void **state) {
    (void)state;
    const char *both = SIZES "0\n0,-4\n10,6\n2,-1,100\n0.5,2,10\n" LAYERS;
    assert_gives(both, 6, 5, 185);    // (8, 3) once normalised
    assert_gives(both, 50, 50, 400);  // clipped to (10, 6)
    assert_gives(both, -50, -50, 90); // clipped to (0, -4)
    assert_gives(SIZES "0\n0,0\n8,3\n0\n0\n" LAYERS, 50, 50, 8.5);
    assert_gives(SIZES "0\n0\n0\n2,-1,100\n0.5,2,10\n" LAYERS, 6, 5, 185);
    assert_gives("1\n1,1\n0\n0\n5\n0\n0\n1\n0\n", -3, 0, 0); // this lone 0 is a minimum
}

static void assert_encloses(Ball ball, double numerator, double denominator) {
    mpfr_t exact;
    mpfr_init2(exact, 400);
    mpfr_set_d(exact, numerator, MPFR_RNDN);
    mpfr_div_d(exact, exact, denominator, MPFR_RNDN);
    mpfr_sub_d(exact, exact, ball.mid, MPFR_RNDN);
    mpfr_abs(exact, exact, MPFR_RNDN);
    assert_true(mpfr_cmp_d(exact, ball.rad) <= 0);
    assert_true(ball.rad <= 1e-15 * fabs(ball.mid));
    mpfr_clear(exact);
}

static void normalisation_carries_its_rounding(void **state) {
    (void)state;
    unsigned short seed[3] = {1, 2, 3};
    for (int i = 0; i < 500; i++) {
        double mean = ldexp(erand48(seed) - 0.5, i % 61 - 30);
        double range = ldexp(erand48(seed) + 0.01, i % 47 - 23);
        char text[200];
        (void)snprintf(text, sizeof text, "1\n1,1\n0\n0\n0\n%.17g,0\n%.17g,1\n1\n0\n", mean, range);
        Network network = parse(text);
        assert_int_equal(network.nodes[0].kind, NODE_AFFINE);
        assert_encloses(network.nodes[0].affine.terms[0].weight, 1, range);
        assert_encloses(network.nodes[0].affine.offset, -mean, range);
        network_clear(&network);
    }
}

// Builds scale * (0.1 * x) + 0.3, and gives the layer's own value too if `shared`.
static Network scaled_layer(double scale, bool shared) {
    Network network;
    Error error;
    Builder builder;
    builder_init(&builder, &network, &NO_OPTIONS, &error);
    Scalar x = builder_input(&builder);
    Scalar weight = scalar_of(0.1);
    Scalar y[2];
    arithmetic_apply(&builder, (AffineMap){.weights = {&weight, 1, 1, 1, 1}, .scale = 1}, &x,
                     &y[1]);
    y[0] = arithmetic_add(&builder, arithmetic_multiply(&builder, y[1], scalar_of(scale)),
                          scalar_of(0.3));
    builder_set_outputs(&builder, y, shared ? 2 : 1);
    assert_true(builder_finish(&builder));
    return network;
}

static void only_exact_and_unshared_scalings_are_folded(void **state) {
    (void)state;
    Network network = scaled_layer(-4, false);
    assert_int_equal(network.node_count, 1);
    assert_true(network.layers[0].weights[0] == -0.4 && network.layers[0].bias[0] == 0.3);
    network_clear(&network);
    for (int shared = 0; shared < 2; shared++) {
        network = scaled_layer(shared ? -4 : 3, shared);
        assert_int_equal(network.node_count, 2);
        assert_true(network.layers[0].weights[0] == 0.1 && network.layers[0].bias[0] == 0);
        network_clear(&network);
    }
}

static void comments_can_stand_for_the_header(void **state) {
    (void)state;
#define FOUR "// none\n// none\n\n // none\n//\n"
    assert_gives(SIZES "// none\n" FOUR LAYERS "// end", 4, 1, 6.5);
    assert_gives(SIZES "0\n" FOUR LAYERS, 4, 1, 6.5);
    assert_gives(SIZES "// none\n" FOUR "0\n0,0\n3,3\n0\n0\n" LAYERS, 4, 1, 3.5);
    assert_refused(SIZES "// none\n" FOUR NOTHING "1,-2,\n", "expected 2 numbers");
    assert_refused(SIZES "// none\n" FOUR NOTHING "1,-2,\n0,1,\n", "cut off");
}

static void a_doubtful_header_is_never_ignored(void **state) {
    (void)state;
    assert_refused(SIZES "0\n0\n0\n1,2,3\n0\n" LAYERS, "line 7: expected 3 ranges");
    assert_refused(SIZES "0\n0\n0\n1,2\n1,2\n" LAYERS, "line 6: expected 3 means");
    assert_refused(SIZES "0\n0\n0\n1,2,3,4\n1,2,3,3\n" LAYERS, "line 6: expected 3 means");
    assert_refused(SIZES "0\n-1\n1\n0\n0\n" LAYERS, "line 4: expected 2 minima");
    assert_refused(SIZES "0\n[0, 1]\n[2, 3]\n0\n0\n" LAYERS, "line 4: expected a number");
    assert_refused(SIZES "0\nmin 0 1\nmax 2 3\n0\n0\n" LAYERS, "found 'min'");
    assert_refused("1\n1,1\n0\n-1.0, # the least\n1.0, # the most\n0\n0\n2\n0\n", "found '#'");
    assert_refused("1\n1,1\n0\nmin 0\nmax 5\n0\n0\n2\n0\n", "found 'min'");
    assert_refused(SIZES "0\n0,0\n0,0\n0\n0\n" LAYERS, "every input is clipped to 0");
    assert_refused(SIZES "0\n0\n0\n0,0,0\n1,1,0\n" LAYERS, "the range of the outputs is 0");
    assert_refused(SIZES "0\n0,2\n1,1\n0\n0\n" LAYERS, "input 2 has its maximum 1 below");
    assert_refused(SIZES "0\n0\n0\n0,0,0\n1,0,1\n" LAYERS, "the range of input 2 is 0");
    assert_refused(SIZES "0\n0\n0\n0,0,0\n1,1e-320,1\n" LAYERS, "too large");
}

static void bad_numbers_and_sizes_are_named(void **state) {
    (void)state;
    assert_refused(SIZES NOTHING "1,nan\n", "net.nnet: line 8: a number is NaN");
    assert_refused(SIZES NOTHING "1,1e999\n", "line 8: a weight is infinite");
    assert_refused(SIZES NOTHING "1,,2\n", "field 2 is empty");
    assert_refused(SIZES NOTHING "1,5;2,5\n", "decimal commas");
    assert_refused(SIZES NOTHING "1,5, 2,5\n", "found 4 (write 0.5, not 0,5)");
    assert_refused(SIZES NOTHING "1,\x1b[2J\n", "found '?[2J'");
    assert_refused(SIZES NOTHING LAYERS "7\n", "line 14: the file goes on");
    assert_refused("2,3,1,2\n2,2,1\n", "the line before has 3 and 1");
    assert_refused("2\n2,2\n", "expected 3 sizes");
    assert_refused("1.5\n", "whole number");
    assert_refused("1\n1,16385\n", "from 1 to 16384");
    assert_refused("2\n16384,16384,1\n", "limit of 16777216 weights");
}

static void a_file_that_is_cut_off_is_refused(void **state) {
    (void)state;
    char text[] = SIZES NOTHING LAYERS;
    for (size_t size = strlen(text) - strlen("1,\n"); size > 0; size--) {
        text[size] = '\0';
        assert_refused(text, "line ");
    }
    assert_refused(SIZES NOTHING "1,-2,\n", "cut off here, before row 2 of 2 of layer 1's weights");
}

static void other_kinds_of_file_are_named(void **state) {
    (void)state;
    const char *paths[] = {"a.nnet", "a.onnx", "a.h5"};
    for (size_t i = 0; i < 3; i++) {
        assert_file_refused(paths[i], "", "empty");
        assert_file_refused(paths[i], "\x89HDF\r\n\x1a\n", "nfl.convert");
        assert_file_refused(paths[i], "PK\x03\x04", "torch.onnx.export");
        assert_file_refused(paths[i], "\x80\x02\x8a\n", "PyTorch checkpoint");
        assert_file_refused(paths[i], "version https://git-lfs.github.com/spec/v1\n", "lfs pull");
        assert_file_refused(paths[i], "\n\n<!DOCTYPE html>", "a web page");
    }
    assert_file_refused("a.nnet", "\x08\x07\x12", "rename it to end in .onnx");
    assert_file_refused("a.onnx", "// net\n" SIZES, "rename it to end in .nnet");
    assert_file_refused("a.txt", SIZES NOTHING LAYERS, "must be a .onnx or .nnet file");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plain_network_is_dense_atom_dense),
        cmocka_unit_test(dialects_give_the_same_network),
        cmocka_unit_test(clipping_and_normalisation_are_applied),
        cmocka_unit_test(normalisation_carries_its_rounding),
        cmocka_unit_test(only_exact_and_unshared_scalings_are_folded),
        cmocka_unit_test(comments_can_stand_for_the_header),
        cmocka_unit_test(a_doubtful_header_is_never_ignored),
        cmocka_unit_test(bad_numbers_and_sizes_are_named),
        cmocka_unit_test(a_file_that_is_cut_off_is_refused),
        cmocka_unit_test(other_kinds_of_file_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
