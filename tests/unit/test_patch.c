// The parts of a jump, each against its worst case in exact arithmetic. Pieces and patches are made
// by hand, so that no earlier slack covers for a missing one.
#include "made_plan.h"
#include "made_result.h"
#include "solver/jump/division.h"
#include "solver/jump/linearisation.h"

#include <stdlib.h>

enum { MEMORY = 1 << 21, MOST_SIZE = 12, MOST_GENERATORS = 32 };

static const double SCALE[MOST_SIZE] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

typedef struct {
    int size;
    Plan plan;
    Program program;
    Pass pass;
    PatchJump jump;
    PatchMaker maker;
    Bump memory;
    Piece *piece;
    Patch *patch; // of the whole piece
} Fixture;

static void draw_terms(Trial *trial, double *terms, int count) {
    memcpy(terms, trial_terms(trial, count), (size_t)count * sizeof *terms);
}

// A piece without facets, whose frame has awkward axes and next to no loose part.
static Piece *make_piece(Trial *trial, int n) {
    Piece *piece = piece_new(n, 0, 0, (PieceZonotope){0});
    assert_non_null(piece);
    piece->frame.rank = n;
    double offset = trial_below(trial, 2);
    for (ptrdiff_t i = 0; i < n; i++) {
        piece->box[i] = (Interval){-1e30, 1e30};
        piece->extent[i] = interval_around(0, trial_radius(trial));
        piece->loose[i] = DBL_MIN;
        piece->frame.centre[i] = offset * trial_factor(trial);
        draw_terms(trial, piece->frame.axes + i * n, n);
        draw_terms(trial, piece->frame.inverse + i * n, n);
    }
    return piece;
}

static Fixture *open_fixture(Trial *trial, int least_size) {
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    int n = f->size = least_size + trial_below(trial, MOST_SIZE - least_size + 1);
    f->plan = made_plan(trial, n, 0, 0);
    assert_true(program_init(&f->program, &f->plan, trial->kernel));
    pass_init(&f->pass, &trial->blocks, &f->program, MEMORY);
    patch_init_maker(&f->maker, &trial->blocks, &f->pass);
    Deadline never = {INFINITY, NULL};
    f->jump = (PatchJump){.depth = 1,
                          .coordinates = n,
                          .scale = SCALE,
                          .tolerance = INFINITY,
                          .grain = 1,
                          .refine_until = never,
                          .deadline = never};
    f->memory.cap = MEMORY;
    f->maker.jump = &f->jump;
    f->maker.memory = &f->memory;
    f->piece = make_piece(trial, n);
    assert_int_equal(patch_of_piece(&f->maker, f->piece, &f->patch), PATCH_MADE);
    assert_false(f->patch->broken);
    return f;
}

static void close_fixture(Fixture *f) {
    free(f->piece);
    bump_clear(&f->memory);
    program_clear(&f->program);
}

static Exact product(double a, double b) {
    return exact_scale(exact_of(a), b);
}

// The sum of a[i] * b[i * stride].
static Exact dot(const double *a, const double *b, ptrdiff_t stride, int count) {
    Exact sum = exact_of(0);
    for (int i = 0; i < count; i++) {
        sum = exact_add(sum, product(a[i], b[i * stride]));
    }
    return sum;
}

// sum + |exact - computed| * weight
static Exact add_miss(Exact sum, Exact exact, double computed, double weight) {
    return exact_add(sum,
                     exact_scale(exact_abs(exact_subtract(exact, exact_of(computed))), weight));
}

static void check_frame(Trial *trial) {
    int n = 1 + trial_below(trial, MOST_SIZE);
    Piece *piece = make_piece(trial, n);
    Frame *frame = &piece->frame;
    bool fitted = trial_below(trial, 2) == 0;
    double scale = !fitted && trial_below(trial, 4) == 0 ? 1e-315 : 1;
    double radius[MOST_SIZE];
    for (int i = 0; i < n; i++) {
        radius[i] = scale * trial_radius(trial) + DBL_TRUE_MIN;
        piece->box[i] = interval_around(frame->centre[i] = 0, radius[i]);
    }
    if (fitted) { // then the axes times the inverse are the identity, but for rounding
        *frame = frame_in(frame->centre, n);
        frame_fit_box(frame, piece->box, SCALE);
    }
    frame_enclose(frame, piece->box, piece->extent, piece->loose);
    for (ptrdiff_t i = 0; i < n; i++) {
        Exact loose = exact_of(0);
        for (int j = 0; j < n; j++) {
            loose = add_miss(loose, dot(frame->axes + i * n, frame->inverse + j, n, n), i == j,
                             radius[j]);
        }
        exact_expect_order(loose, exact_of(piece->loose[i]), "a frame's loose part");
        exact_expect_in(piece->extent[i], exact_spread(frame->inverse + i * n, radius, n),
                        "a coordinate");
    }
    free(piece);
}

static void a_frame_encloses_its_box(void **state) {
    trial_repeat(state, 60, check_frame);
}

static void check_row(Trial *trial) {
    int n = 1 + trial_below(trial, MOST_SIZE);
    Piece *piece = make_piece(trial, n);
    for (int i = 0; i < n && trial_below(trial, 2) == 0; i++) {
        piece->loose[i] = trial_radius(trial);
    }
    const double *normal = trial_terms(trial, n);
    double limit = trial_factor(trial);
    double row[MOST_SIZE];
    double found = piece_row(piece, normal, limit, row);
    Exact needed = exact_subtract(exact_of(limit), dot(normal, piece->frame.centre, 1, n));
    needed = exact_add(needed, exact_spread(normal, piece->loose, n));
    for (int k = 0; k < n; k++) {
        needed =
            add_miss(needed, dot(normal, piece->frame.axes + k, n, n), row[k], piece->extent[k].hi);
    }
    exact_expect_order(needed, exact_of(found), "a facet's limit");
    free(piece);
}

static void a_facet_s_row_holds_all_that_the_facet_does(void **state) {
    trial_repeat(state, 60, check_row);
}

static PieceZonotope make_zonotope(Trial *trial, int n, int count) {
    PieceZonotope set = {count, MOST_GENERATORS, trial_terms(trial, n), trial_terms(trial, n),
                         BLOCK_TAKE(&trial->blocks, n * MOST_GENERATORS, double)};
    double share = trial_below(trial, 2);
    for (ptrdiff_t i = 0; i < n; i++) {
        set.loose[i] = share * fabs(set.loose[i]);
        draw_terms(trial, set.generators + i * set.stride, count);
    }
    return set;
}

static Exact support_of(const PieceZonotope *set, int n, const double *normal) {
    Exact sum = exact_add(dot(normal, set->centre, 1, n), exact_spread(normal, set->loose, n));
    for (int g = 0; g < set->count; g++) {
        sum = exact_add(sum, exact_abs(dot(normal, set->generators + g, set->stride, n)));
    }
    return sum;
}

static void check_zonotope(Trial *trial) {
    int n = 1 + trial_below(trial, MOST_SIZE);
    PieceZonotope set = make_zonotope(trial, n, trial_below(trial, MOST_GENERATORS));
    const double *normal = trial_terms(trial, n);
    exact_expect_order(support_of(&set, n, normal),
                       exact_of(piece_zonotope_support(&set, n, normal)), "a zonotope's support");
}

static void a_zonotope_s_support_is_bounded(void **state) {
    trial_repeat(state, 60, check_zonotope);
}

// Variable i of a zonotope that is to hold the frame's points over the patch's box.
static void expect_start(const Fixture *f, ptrdiff_t i, double centre, const double *generators,
                         double loose) {
    const Frame *frame = &f->piece->frame;
    const double *axes = frame->axes + i * f->size;
    Exact middle = exact_add(exact_of(frame->centre[i]), dot(axes, f->patch->middle, 1, f->size));
    Exact miss = add_miss(exact_of(f->piece->loose[i]), middle, centre, 1);
    for (int k = 0; k < f->size; k++) {
        miss = add_miss(miss, product(axes[k], f->patch->radius[k]), generators[k], 1);
    }
    exact_expect_order(miss, exact_of(loose), "a start's loose part");
}

static void check_start(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    for (ptrdiff_t i = 0; i < f->size; i++) {
        expect_start(f, i, f->pass.tape.choice_centre[i], f->maker.generators + i * f->size,
                     f->maker.start_loose[i]);
    }
    close_fixture(f);
}

static void a_pass_starts_from_all_of_its_patch(void **state) {
    trial_repeat(state, 30, check_start);
}

// The model must hold centre + normal * the set, whose first generators go with the coordinates.
static void expect_model(const TaylorModel *model, const PieceZonotope *set, int n,
                         const double *normal, Exact centre) {
    Exact miss = add_miss(exact_spread(normal, set->loose, n), centre, model->centre, 1);
    for (int g = 0; g < set->count; g++) {
        miss = add_miss(miss, dot(normal, set->generators + g, set->stride, n),
                        g < n ? model->coef[g] : 0, 1);
    }
    exact_expect_order(miss, exact_of(model->remainder), "a model's remainder");
}

static void check_form(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    int n = f->size;
    PieceZonotope set = make_zonotope(trial, n, n + trial_below(trial, 2) * MOST_SIZE);
    zonotope_load(&f->pass.set, set.generators, set.stride, set.count, set.loose);
    memcpy(f->pass.loose, set.loose, (size_t)n * sizeof *set.loose);
    Form form = trial_form(trial, f->pass.set.radius, n);
    form.error = 0;
    double coef[MOST_SIZE];
    TaylorModel model = {.coef = coef};
    model_of_form(&model, n, &f->pass, &form, f->maker.work);
    expect_model(&model, &set, n, form.coef, exact_of(form.centre));

    double limit = 1e3 * trial_factor(trial);
    model.remainder = 0;
    model_compare(&model, n, -1, limit);
    Exact margin = exact_subtract(exact_of(limit), exact_of(form.centre));
    exact_expect_order(add_miss(exact_of(0), margin, model.centre, 1), exact_of(model.remainder),
                       "a margin's remainder");
    close_fixture(f);
}

static void a_model_holds_its_form(void **state) {
    trial_repeat(state, 30, check_form);
}

// Gives the patch an end of its own, and moves its box off the origin.
static PieceZonotope replace_end(Trial *trial, Fixture *f, int count) {
    Patch *patch = f->patch;
    PieceZonotope set = make_zonotope(trial, f->size, count);
    patch->generator_count = set.count;
    patch->stride = set.stride;
    patch->generators = set.generators;
    patch->centre = set.centre;
    patch->loose = set.loose;
    for (ptrdiff_t i = 0; i < f->size; i++) {
        double size = fabs(set.centre[i]) + set.loose[i];
        for (int g = 0; g < count; g++) {
            size += fabs(set.generators[i * set.stride + g]);
        }
        patch->magnitude[i] = size;
        patch->box[i] = interval_around(1e6 * trial_factor(trial), trial_radius(trial));
        patch->middle[i] = form_of_range(patch->box[i]).centre;
        patch->radius[i] = form_of_range(patch->box[i]).error;
    }
    return set;
}

static void check_projection(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    PieceZonotope set = replace_end(trial, f, f->size + trial_below(trial, 2) * MOST_SIZE);
    const double *normal = trial_terms(trial, f->size);
    double coef[MOST_SIZE];
    TaylorModel model = {.coef = coef};
    patch_project(&f->maker, f->patch, normal, &model);
    expect_model(&model, &set, f->size, normal, dot(normal, set.centre, 1, f->size));
    close_fixture(f);
}

static void a_projection_holds_the_end(void **state) {
    trial_repeat(state, 30, check_projection);
}

// A corner at which the margin is zero, or as little more as a double allows, stays in the patch.
static void check_cut(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    int n = f->size;
    replace_end(trial, f, n);
    TaylorModel margin = {.coef = trial_terms(trial, n)};
    Exact corner[MOST_SIZE];
    Exact place[MOST_SIZE];
    for (int z = 0; z < n; z++) {
        corner[z] = exact_of(trial_sign(trial));
        place[z] =
            exact_add(exact_of(f->patch->middle[z]), exact_scale(corner[z], f->patch->radius[z]));
    }
    margin.remainder = trial_below(trial, 2) * trial_radius(trial);
    margin.centre =
        exact_up(exact_subtract(exact_of(-margin.remainder), exact_dot(margin.coef, corner, n)));
    Patch *part = NULL;
    assert_int_equal(patch_restrict(&f->maker, f->patch, NULL, &margin, 1, &part), PATCH_MADE);
    assert_int_equal(part->rows.count, 1);
    double row[MOST_SIZE];
    for (ptrdiff_t z = 0; z < n; z++) {
        row[z] = part->rows.coef[z * part->rows.stride];
    }
    exact_expect_order(exact_dot(row, place, n), exact_of(part->rows.limit[0]), "a cut");
    close_fixture(f);
}

static void a_cut_keeps_what_meets_its_margin(void **state) {
    trial_repeat(state, 30, check_cut);
}

static void check_plane(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    int n = f->size;
    PieceZonotope set = make_zonotope(trial, n, n);
    for (ptrdiff_t i = 0; i < n; i++) {
        memcpy(f->maker.generators + i * n, set.generators + i * set.stride,
               (size_t)n * sizeof(double));
        f->maker.start_loose[i] = set.loose[i];
        f->pass.tape.choice_radius[i] = exact_up(exact_add(
            exact_spread(set.generators + i * set.stride, SCALE, n), exact_of(set.loose[i])));
    }
    TapeGoal goal = {.plane = trial_terms(trial, n), .height = trial_factor(trial)};
    double coef[MOST_SIZE];
    TaylorModel cut = {.coef = coef};
    division_cut(&f->maker, &goal, &cut);
    expect_model(&cut, &set, n, goal.plane, exact_of(goal.height));
    close_fixture(f);
}

static void a_division_s_cut_holds_its_plane(void **state) {
    trial_repeat(state, 30, check_plane);
}

static Forest plant(Fixture *f) {
    Forest forest;
    assert_true(support_plant(&f->maker, &forest, &f->patch, 1, NULL));
    return forest;
}

// The most of normal * the end - less * the coordinates.
static Exact most_of(const Fixture *f, const double *normal, const Exact *less) {
    const Patch *patch = f->patch;
    int n = f->size;
    Exact sum = exact_add(dot(normal, patch->centre, 1, n), exact_spread(normal, patch->loose, n));
    sum = exact_subtract(sum, exact_dot(patch->middle, less, n));
    for (int z = 0; z < n; z++) {
        Exact slope = dot(normal, patch->generators + z, patch->stride, n);
        sum = exact_add(sum,
                        exact_abs(exact_subtract(slope, exact_scale(less[z], patch->radius[z]))));
    }
    return sum;
}

static void check_support(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    int n = f->size;
    replace_end(trial, f, n);
    TaylorModel watched = {.coef = trial_terms(trial, n)};
    f->patch->watched = &watched;
    f->patch->seen = &INTERVAL_ENTIRE;
    Forest forest = plant(f);
    SupportGoal goal = {.sign = -1, .enough = -INFINITY, .tolerance = INFINITY};
    exact_expect_order(exact_spread(watched.coef, SCALE, n),
                       exact_of(support_bound(&f->maker, &forest, &goal, NULL)), "a side");

    goal = (SupportGoal){trial_terms(trial, n), -1, 1, 0, -INFINITY, trial_terms(trial, n)};
    Exact less[MOST_SIZE];
    for (int z = 0; z < n; z++) {
        less[z] = exact_of(goal.less[z]);
    }
    exact_expect_order(most_of(f, goal.normal, less),
                       exact_of(support_bound(&f->maker, &forest, &goal, NULL)), "a support");
    close_fixture(f);
}

static void a_support_function_is_bounded(void **state) {
    trial_repeat(state, 30, check_support);
}

// A residual is the end less A (start - c), and its coordinates are taken about the frame's centre.
static void expect_residual(const Fixture *f, const Linearisation *linear, int index) {
    int n = f->size;
    const Frame *start = &f->piece->frame;
    double normal[MOST_SIZE];
    Exact pulled[MOST_SIZE];
    Exact less[MOST_SIZE];
    for (int i = 0; i < n; i++) {
        normal[i] = (index % 2 == 0 ? -1 : 1) * linear->frame.inverse[index / 2 * n + i];
    }
    for (int i = 0; i < n; i++) {
        pulled[i] = dot(normal, linear->matrix + i, n, n);
    }
    for (int k = 0; k < n; k++) {
        less[k] = exact_of(0);
        for (int i = 0; i < n; i++) {
            less[k] = exact_add(less[k], exact_scale(pulled[i], start->axes[i * n + k]));
        }
    }
    Exact most = exact_subtract(most_of(f, normal, less), dot(normal, linear->frame.centre, 1, n));
    most = exact_add(most, exact_subtract(exact_dot(linear->middles, pulled, n),
                                          exact_dot(start->centre, pulled, n)));
    exact_expect_order(most, exact_of(linear->residuals[index]), "a residual");
}

// With no linear part and a residual that is a point, the end is one point, and all else rounding.
static void expect_end(Trial *trial, Fixture *f, Linearisation *linear) {
    int n = f->size;
    const Frame *frame = &linear->frame;
    const double *point = trial_terms(trial, n);
    memset(linear->matrix, 0, (size_t)n * (size_t)n * sizeof(double));
    memset(linear->loose, 0, (size_t)n * sizeof(double));
    for (ptrdiff_t k = 0; k < frame->rank; k++) {
        linear->residuals[2 * k] = -point[k];
        linear->residuals[2 * k + 1] = point[k];
    }
    double centre[MOST_SIZE];
    PieceZonotope end = linearisation_finish(linear, &f->maker, centre);
    assert_non_null(end.centre);
    for (ptrdiff_t i = 0; i < n; i++) {
        Exact exact =
            exact_add(exact_of(frame->centre[i]), dot(frame->axes + i * n, point, 1, frame->rank));
        exact_expect_order(add_miss(exact_of(0), exact, centre[i], 1),
                           exact_of(f->pass.set.radius[i]), "an end's radius");
    }
}

static void check_linearisation(Trial *trial) {
    Fixture *f = open_fixture(trial, 3);
    int n = f->size;
    f->jump.tolerance = 1;
    f->patch->branch.coordinate = -1;
    Cluster group = {.count = 1, .members = &f->patch, .box = f->patch->end};
    Linearisation linear;
    int count = linearisation_begin(&linear, &f->maker, &group, &f->memory);
    for (ptrdiff_t i = 0; i < n; i++) {
        expect_start(f, i, linear.from.centre[i], linear.from.generators + i * n,
                     linear.from.loose[i]);
        linear.frame.centre[i] = 1e30 * trial_factor(trial); // so far off that its rounding shows
    }
    Forest forest = plant(f);
    for (int index = 0; index < count && index < 4; index++) {
        linearisation_bound(&linear, &f->maker, &forest, &group, index);
        expect_residual(f, &linear, index);
    }
    if (count > 0) {
        expect_end(trial, f, &linear);
    }
    assert_true(count > 0 || trial->style == TRIAL_UNDERFLOW);
    close_fixture(f);
}

static void a_linearisation_bounds_its_start_and_its_residual(void **state) {
    trial_repeat(state, 15, check_linearisation);
}

// The third side is too thin to have an axis, and is then narrowed to one of its ends.
static void check_flattening(Trial *trial) {
    Fixture *f = open_fixture(trial, MOST_SIZE);
    Piece *piece = piece_new(MOST_SIZE, 1, 0, (PieceZonotope){0});
    assert_non_null(piece);
    Interval box[MOST_SIZE] = {{-1, 1}, {-1, 1}, {1, 1 + 1e-12}};
    memcpy(piece->box, box, sizeof box);
    for (int i = 0; i < MOST_SIZE; i++) {
        piece->normals[i] = i < 2;
        piece->contacts[i] = box[i].hi;
    }
    piece->limits[0] = 1;
    piece_enclose(piece, SCALE, piece->contacts, 1);
    box[2].hi = 1;
    piece_union_narrow(&(Union){1, &piece}, box, SCALE);
    Patch *patch = NULL;
    assert_int_equal(patch_of_piece(&f->maker, piece, &patch), PATCH_MADE);
    free(piece);
    close_fixture(f);
}

static void a_piece_that_is_narrowed_to_a_point_keeps_its_runs(void **state) {
    trial_repeat(state, 1, check_flattening);
}

// The normal times the end overflows, so its model is not a number.
static void check_overflow(Trial *trial) {
    Fixture *f = open_fixture(trial, 1);
    replace_end(trial, f, f->size);
    f->patch->centre[0] = f->patch->magnitude[0] = 1e10;
    Forest forest = plant(f);
    SupportGoal goal = {(double[MOST_SIZE]){-1e305}, -1, 1, 0, -INFINITY, NULL};
    assert_true(support_bound(&f->maker, &forest, &goal, NULL) > -INFINITY);
    close_fixture(f);
}

static void an_overflow_is_not_taken_for_an_empty_patch(void **state) {
    trial_repeat(state, 1, check_overflow);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_encloses_its_box),
        cmocka_unit_test(a_facet_s_row_holds_all_that_the_facet_does),
        cmocka_unit_test(a_zonotope_s_support_is_bounded),
        cmocka_unit_test(a_pass_starts_from_all_of_its_patch),
        cmocka_unit_test(a_model_holds_its_form),
        cmocka_unit_test(a_projection_holds_the_end),
        cmocka_unit_test(a_cut_keeps_what_meets_its_margin),
        cmocka_unit_test(a_division_s_cut_holds_its_plane),
        cmocka_unit_test(a_support_function_is_bounded),
        cmocka_unit_test(a_linearisation_bounds_its_start_and_its_residual),
        cmocka_unit_test(a_piece_that_is_narrowed_to_a_point_keeps_its_runs),
        cmocka_unit_test(an_overflow_is_not_taken_for_an_empty_patch),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
