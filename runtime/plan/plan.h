// The plan: all that the compiler hands to the runtime.
//
// One step of the loop is a straight-line program over numbered real values. The states come
// first, then the params, then the disturbances; each node then defines the next `count` values
// from earlier ones. All of its arithmetic is exact real arithmetic.
//
// An atom outside its domain is undefined, and so is every value computed from it, even with a
// weight of zero. The exceptions: a select ignores the branch that it does not take, a pick the
// other entries, and a conjunction or disjunction that one side settles the other side.
//
// In an exact flow, the program is a vector field too. Within a period the continuous inputs and
// the clock move on, and so does each value that is computed from them, unless its node is held.
#ifndef NFL_PLAN_H
#define NFL_PLAN_H

#include "support/error.h"

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum {
    PLAN_FORMAT = 2, // the newest
    PLAN_MAX_HORIZON = 100000,
    PLAN_FOREVER = 1 << 30, // a step past all that are ever counted
    PLAN_MAX_INPUTS = 1024, // states, params and disturbances together
    PLAN_MAX_VALUES = 1000000,
    PLAN_MAX_LAYER_SIZE = 16384,
    PLAN_MAX_SCORES = 1024,  // of one argmax
    PLAN_MAX_MEMBERS = 4096, // of one input
    PLAN_MAX_WEIGHTS = 1 << 24,
    PLAN_MAX_CONDITION_DEPTH = 256,
    PLAN_MAX_CONDITION_SIZE = 65536, // comparisons in one condition, shared ones counted each time
};

// One real number, known to lie within `rad` of `mid`. Both are finite. In a node it may be another
// at each evaluation, which is how a plan holds the rounding of a network that runs in float32.
typedef struct {
    double mid;
    double rad;
} Ball;

typedef enum {
    ATOM_SIN,
    ATOM_COS,
    ATOM_TAN,
    ATOM_ASIN,
    ATOM_ACOS,
    ATOM_ATAN,
    ATOM_SINH,
    ATOM_COSH,
    ATOM_TANH,
    ATOM_EXP,
    ATOM_LOG,
    ATOM_SQRT,
    ATOM_ABS,
    ATOM_RELU,
    ATOM_SIGMOID,
    ATOM_POW,        // x^parameter; a negative x needs an exact whole parameter, and 0^0 is 1
    ATOM_LEAKY_RELU, // x above zero, parameter * x below
    ATOM_ELU,        // x above zero, parameter * (exp(x) - 1) below
    ATOM_SOFTPLUS,
    // Those from here on need format 2.
    ATOM_FLOOR,
    ATOM_CEIL,
    ATOM_ROUND,      // to the nearest whole number, and halves away from zero
    ATOM_ROUND_EVEN, // the same, but halves to the even one
    ATOM_ERF,
    ATOM_SOFTSIGN,       // x / (1 + |x|)
    ATOM_OVERFLOW_CHECK, // x; undefined unless |x| <= parameter
    // The gates: x times an S-curve of x, plus a member of the parameter, whose middle is zero.
    ATOM_SILU,      // x * sigmoid(x)
    ATOM_GELU,      // x * (1 + erf(x / sqrt(2))) / 2
    ATOM_GELU_TANH, // x * (1 + tanh(sqrt(2 / pi) * (x + 0.044715 * x^3))) / 2
    ATOM_MISH,      // x * tanh(softplus(x))
    ATOM_KIND_COUNT
} AtomKind;

typedef struct {
    AtomKind kind;
    Ball parameter; // zero where unused; only that of ATOM_POW or a gate may have a radius
} Atom;

// Where a node was written: an index into `sources`, and a line and column that count from 1.
typedef struct {
    int source;
    int line;
    int column;
    char *operation; // what was written there, where the node alone would suggest another; or NULL
} PlanPosition;

typedef struct {
    int value;
    Ball weight;
} PlanTerm;

typedef struct {
    double x;
    double y;
} PlanPoint;

// A function that is within `doubt` of the one that is linear between the points, and level beyond
// them. The points are finite and at least two, and their x rise.
typedef struct {
    PlanPoint *points;
    int count;
    double doubt;
} PlanTable;

typedef enum {
    NODE_AFFINE,  // offset + the sum of the terms; a constant has no terms
    NODE_DENSE,   // a layer applied to `inputs`; defines one value for each row
    NODE_ATOM,    // the atom applied to each of `count` consecutive values
    NODE_PRODUCT, // the runtime bounds it by two squares, scaled to the ranges of the moment
    NODE_MIN,
    NODE_MAX,
    NODE_SELECT,
    // Those from here on need format 2.
    NODE_ATAN2,  // the angle of the point (right, left), as numeric/angle.h defines it
    NODE_MOD,    // left - right * floor(left / right); undefined where right is 0
    NODE_ARGMAX, // the place of the list's largest value, from 1; the first on a tie
    NODE_PICK,   // values[i], where values[0] is i; undefined unless i is whole and 0 < i < count
    NODE_STEP,   // the number of the step, from 0
    NODE_LOOKUP, // a table's value at `input`
    NODE_FLOW,   // a period of an exact flow; only the runtime makes one, and no file holds it
} PlanNodeKind;

typedef struct {
    PlanNodeKind kind;
    int first; // the first value that the node defines
    int count; // 1, except for dense layers and atoms
    bool held; // in an exact flow: it keeps over a period the values that it had at the start
    PlanPosition at;
    union {
        struct {
            PlanTerm *terms;
            int term_count;
            Ball offset;
        } affine;
        struct {
            int layer;
            int *inputs; // one value for each column
        } dense;
        struct {
            Atom function;
            int input;
        } atom;
        struct {
            int left;
            int right;
        } pair; // product, min, max, atan2 and mod
        struct {
            int *values;
            int count;
        } list; // argmax, pick and flow
        struct {
            PlanTable table;
            int input;
        } lookup;
        struct {
            int condition; // it compares only values that are defined before this node
            int then;
            int otherwise;
        } select;
    };
} PlanNode;

typedef struct {
    int rows;
    int columns;
    double *weights; // row by row; finite
    double *bias;
} PlanLayer;

typedef enum {
    CONDITION_LESS,
    CONDITION_LESS_EQUAL,
    CONDITION_GREATER,
    CONDITION_GREATER_EQUAL,
    CONDITION_AND,
    CONDITION_OR,
} PlanConditionKind;

// There is no `not`: the compiler pushes it down into the comparisons.
typedef struct {
    PlanConditionKind kind;
    union {
        struct {
            int value;
            double limit; // finite
        } compare;        // value < limit, and so on
        struct {
            int left;
            int right;
        } join; // two earlier conditions
    };
} PlanCondition;

// A state, param or disturbance. Its range has exact real ends, and lo.mid <= hi.mid.
typedef struct {
    char *name;
    Ball lo;
    Ball hi;
    // If there are members, the input is one of them: a state at step 0, and the others always.
    // They are at least two, ascend without overlap, and run from `lo` to `hi`.
    Ball *members;
    int member_count;
    // If set, the input is a state that starts as the value `start`, which reads no input but
    // params. It has no members, and its range is all of the doubles.
    bool has_start;
    int start;
    // Only in an exact flow. A state's `next` is then its derivative, and a disturbance may change
    // at any instant.
    bool continuous;
} PlanInput;

typedef struct {
    char *name;
    int value;
} PlanOutput;

typedef enum { SPEC_ALWAYS, SPEC_NEVER, SPEC_EVENTUALLY } PlanSpecKind;

typedef struct {
    char *name;
    char *text; // as the user wrote it after the colon, on one line
    PlanSpecKind kind;
    int from; // 0 <= from <= to <= horizon
    int to;
    int condition;
    // In an exact flow, it covers all the time from `from` + `from_part` periods to `to` +
    // `to_part`. A part is zero, or lies strictly between 0 and 1.
    Ball from_part;
    Ball to_part;
    // These are only for runs that have no end.
    bool is_open; // it goes on past `to`, which is the horizon, for ever
    bool settles; // an open `always` or `never` that need only hold from some step on
} PlanSpec;

// What only an exact flow has.
typedef struct {
    double period_radius; // the plan's `period` is within this of the true one
    int clock;            // the value that `time` is, which an affine node defines; or -1
    PlanPosition at;      // of the period
    char *held;           // what the derivatives read as held, in words
} PlanFlow;

// A file that the plan was compiled from. The first is the model.
typedef struct {
    char *name; // as messages show it
    char *path; // from the plan's folder, for noticing changes; NULL for a built-in module
    uint64_t digest;
} PlanSource;

// A plan owns everything that it points to, each block from malloc.
typedef struct {
    int horizon;
    bool forever;     // runs have no end, and `horizon` only covers the steps that specs name
    char *integrator; // such as "rk4(4)"; NULL unless the model is discretised
    PlanFlow *flow;   // NULL unless it is an exact flow
    double period;    // 0 where it is neither

    int state_count;
    int param_count;
    int disturbance_count;
    PlanInput *inputs; // entry i is value i
    int *next;         // for each state, the value that it takes at the next step

    int value_count;
    int node_count;
    PlanNode *nodes;
    int layer_count;
    PlanLayer *layers;
    int condition_count;
    PlanCondition *conditions;

    int assumption; // a condition on step 0 that reads no disturbance, or -1
    int output_count;
    PlanOutput *outputs;
    int action_count;
    PlanOutput *actions; // values that only a counterexample shows, where its run computes them
    int spec_count;
    PlanSpec *specs;

    int source_count;
    PlanSource *sources;
    uint64_t identity; // set by reading: a hash of all but the sources and positions
} Plan;

static inline int plan_input_count(const Plan *plan) {
    return plan->state_count + plan->param_count + plan->disturbance_count;
}

static inline bool plan_is_join(const PlanCondition *condition) {
    return condition->kind == CONDITION_AND || condition->kind == CONDITION_OR;
}

// Whether no run can break the spec within any number of steps, since it may yet come right.
static inline bool plan_spec_waits(const PlanSpec *spec) {
    return spec->settles || (spec->is_open && spec->kind == SPEC_EVENTUALLY);
}

static inline bool plan_is_gate(AtomKind kind) {
    return kind >= ATOM_SILU && kind <= ATOM_MISH;
}

static inline bool plan_has_list(const PlanNode *node) {
    return node->kind == NODE_ARGMAX || node->kind == NODE_PICK || node->kind == NODE_FLOW;
}

// The oldest format that can hold the plan, which is the one that it is written in.
int plan_format(const Plan *plan);

// Sets `read` for each value that the condition compares. `seen` has a flag for each condition, and
// keeps a shared one from being walked twice.
void plan_mark_compared(const Plan *plan, int index, bool *read, bool *seen);

// Sets `read` for each value that a marked one is computed from, with `seen` as above.
void plan_mark_operands(const Plan *plan, bool *read, bool *seen);

// Marks the states' starts, and what they are computed from.
void plan_mark_starts(const Plan *plan, bool *read, bool *seen);

// How many values a node reads, and the i-th of them. A select's condition is not among them.
int plan_operand_count(const Plan *plan, const PlanNode *node);
int plan_operand(const PlanNode *node, int i);

// The name that models and plan files use.
const char *plan_atom_name(AtomKind kind);

// What a warning calls a node that leaves its domain: the operation that the user wrote.
const char *plan_operation(const PlanNode *node);

// Checks every promise that this header makes, so that users of a plan need not.
bool plan_validate(const Plan *plan, Error *error);

// Writes the plan file. The same plan gives the same bytes.
bool plan_write(const Plan *plan, FILE *stream, Error *error);

// Both give a valid plan, or leave `plan` empty.
bool plan_parse(Plan *plan, const char *bytes, size_t size, Error *error);
bool plan_read(Plan *plan, const char *path, Error *error);

// Frees what the plan owns, even if it is half built, and zeroes it.
void plan_clear(Plan *plan);

#endif
