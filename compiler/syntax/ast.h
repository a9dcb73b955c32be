// The syntax tree. It lives in the arena, and the grammar's actions are the constructors here.
#ifndef NFL_AST_H
#define NFL_AST_H

#include "base/arena.h"
#include "plan/plan.h"
#include "syntax/token.h"

typedef enum {
    EXPR_NUMBER,
    EXPR_STRING,
    EXPR_NAME,
    EXPR_CALL,    // a name, with the arguments as operands
    EXPR_LIST,    // [a, b, ...]
    EXPR_SET,     // {a, b, ...}, after `in`
    EXPR_RUN,     // a:b, or a colon alone with no operands
    EXPR_FOR,     // [a for name in run], with the operands in that order
    EXPR_INDEX,   // a[b]
    EXPR_COLUMNS, // the second index of a[run, b]
    EXPR_SECONDS, // a s, as a period, a horizon or an end of a window
    EXPR_NEGATE,
    EXPR_ADD,
    EXPR_SUBTRACT,
    EXPR_MULTIPLY,
    EXPR_DIVIDE,
    EXPR_POWER,
    EXPR_LESS,
    EXPR_LESS_EQUAL,
    EXPR_GREATER,
    EXPR_GREATER_EQUAL,
    EXPR_EQUAL,
    EXPR_UNEQUAL,
    EXPR_IN,
    EXPR_NOT,
    EXPR_AND,
    EXPR_OR,
    EXPR_IF,
} ExprKind;

typedef struct Expr Expr;
typedef struct Symbol Symbol;

typedef struct {
    Expr **items;
    int count;
} ExprList;

struct Expr {
    ExprKind kind;
    int depth;
    bool parenthesised;
    Span span;
    Span mark; // the operator, or the name that is called
    ExprList operands;
    union {
        double number;
        struct {
            const char *text; // of a name, a call or a string
            Symbol *symbol;   // set by checking; NULL where that reported an error
            Expr *selector;   // the i of a call f[i](x), or NULL
        };
    };
};

typedef enum {
    STATEMENT_CONST,
    STATEMENT_STATE,
    STATEMENT_PARAM,
    STATEMENT_DISTURBANCE,
    STATEMENT_ASSUME,
    STATEMENT_NETWORK,
    STATEMENT_LET,
    STATEMENT_OUTPUT,
    STATEMENT_FN,
    STATEMENT_USE,
    STATEMENT_NEXT,
    STATEMENT_DER,
    STATEMENT_PERIOD,
    STATEMENT_HORIZON,
    STATEMENT_SPEC,
} StatementKind;

typedef struct {
    StatementKind kind;
    Span span;
    Expr *name;     // what is declared or updated; the integrator of a period; or NULL
    ExprList names; // of a let or output, or the parameters of a function
    Expr *count;    // an input's size, an update's entry or a period's substeps; or NULL
    Expr *value;
    ExprList clauses; // of a network
    bool is_range;    // an input is declared with `in`
    bool is_varying;
    struct {
        PlanSpecKind kind;
        bool settles; // `eventually` stands before that kind
        Span text;    // all after the colon
        Expr *window; // the list after `during`, or NULL
    } spec;
} Statement;

typedef struct {
    Statement **items;
    int count;
} StatementList;

void ast_append_statement(Arena *arena, StatementList *list, Statement *statement);
ExprList ast_append(Arena *arena, ExprList list, Expr *item);
ExprList ast_single(Arena *arena, Expr *item);

// A number, a string or a name.
Expr *ast_leaf(Arena *arena, Token token);

Expr *ast_unary(Arena *arena, ExprKind kind, Token sign, Expr *operand);
Expr *ast_binary(Arena *arena, ExprKind kind, Expr *left, Token sign, Expr *right);
Expr *ast_if(Arena *arena, Token keyword, Expr *condition, Expr *then, Expr *otherwise);
Expr *ast_group(Token open, Expr *inner, Token close);
Expr *ast_list(Arena *arena, Token open, ExprList items, Token close);
Expr *ast_call(Arena *arena, Token name, ExprList arguments, Token close);
Expr *ast_set(Arena *arena, Token open, ExprList members, Token close);
Expr *ast_seconds(Arena *arena, Expr *amount, Token unit);
Expr *ast_whole_run(Arena *arena, Token colon);
Expr *ast_comprehension(Arena *arena, Token open, Expr *item, Expr *name, Expr *run, Token close);

// A network's clause, as a call of its first word. `argument` may be NULL.
Expr *ast_clause(Arena *arena, Token word, Expr *value, Expr *argument);

// f[i](x), where `entry` is f[i].
Expr *ast_call_entry(Arena *arena, Expr *entry, ExprList arguments, Token close);

// a[i, j] becomes a[i][j], unless i is a run.
Expr *ast_index(Arena *arena, Expr *base, ExprList indices, Token close);

// The keyword of a statement, and the sign of an operator or NULL.
const char *ast_keyword(StatementKind kind);
const char *ast_sign(ExprKind kind);

// Prints the statement on one line, in prefix form.
void ast_print(const Statement *statement, FILE *stream);

#endif
