// The grammar of one statement. compiler/syntax/parse.c feeds it, words its errors and recovers.

%include {
#include "syntax/grammar.h"

#define ARENA (grammar->arena)
#define LEAF(token) ast_leaf(ARENA, token)
#define BINARY(kind, left, sign, right) ast_binary(ARENA, EXPR_##kind, left, sign, right)
#define STATEMENT(...) grammar->statement = (Statement){__VA_ARGS__}

typedef struct {
    PlanSpecKind kind;
    Span span;
    bool settles;
} Quantifier;
}

%code {
void grammar_begin(Grammar *grammar) {
    if (!grammar->automaton) {
        grammar->automaton = arena_alloc(ARENA, 1, sizeof(yyParser));
    }
    LemonInit(grammar->automaton, grammar);
}

// Whether the parser would shift a token of this kind, found by following its reductions without
// making them. Lemon itself notices an error only after reductions that forget what else would fit.
static bool would_take(const yyParser *parser, int kind) {
    const yyStackEntry *top = parser->yytos;
    YYACTIONTYPE pushed[YYNRULE]; // above `top`; only a rule with an empty right side adds one
    int count = 0;
    for (;;) {
        YYACTIONTYPE state = count ? pushed[count - 1] : top->stateno;
        YYACTIONTYPE action = yy_find_shift_action((YYCODETYPE)kind, state);
        if (action < YY_MIN_REDUCE) {
            return action != YY_ERROR_ACTION;
        }
        int rule = action - YY_MIN_REDUCE;
        count += yyRuleInfoNRhs[rule]; // the negative of the rule's length
        if (count < 0) {
            top += count;
            count = 0;
        }
        state = count ? pushed[count - 1] : top->stateno;
        pushed[count++] = yy_find_reduce_action(state, yyRuleInfoLhs[rule]);
    }
}

bool grammar_offer(Grammar *grammar, Token token) {
    if (would_take(grammar->automaton, token.kind)) {
        Lemon(grammar->automaton, token.kind, token);
        return true;
    }
    for (int kind = 0; kind < TOKEN_KIND_COUNT; kind++) {
        grammar->expected[kind] = would_take(grammar->automaton, kind);
    }
    return false;
}
}

%name Lemon
%extra_context {Grammar *grammar}
%token_prefix TOKEN_
%token_type {Token}
%default_type {Expr *}
%stack_size 1024

%stack_overflow {
    diagnostic_fatal(ARENA->diagnostics,
                     "this expression is nested too deeply: at most %d brackets, operators and "
                     "operands may be pending", YYSTACKDEPTH);
}

%right ELSE.
%left OR.
%left AND.
%right NOT.
%left LESS LESS_EQUAL GREATER GREATER_EQUAL SAME DIFFERENT IN.
%left PLUS MINUS.
%left STAR SLASH.
%right SIGN.
%right CARET.
%left OPEN_BRACKET.

start ::= statement SEMICOLON.

statement ::= CONST name(N) EQUALS expr(V). { STATEMENT(STATEMENT_CONST, .name = N, .value = V); }
statement ::= input(K) name(N) count(C) IN expr(V) varying(W). {
    STATEMENT(K, .name = N, .count = C, .value = V, .is_range = true, .is_varying = W);
}
statement ::= input(K) name(N) count(C) IN set(V) varying(W). {
    STATEMENT(K, .name = N, .count = C, .value = V, .is_range = true, .is_varying = W);
}
statement ::= input(K) name(N) count(C) EQUALS expr(V). {
    STATEMENT(K, .name = N, .count = C, .value = V);
}
statement ::= ASSUME expr(V). { STATEMENT(STATEMENT_ASSUME, .value = V); }
statement ::= NETWORK name(N) EQUALS files(F) clauses(C). {
    STATEMENT(STATEMENT_NETWORK, .name = N, .value = F, .clauses = C);
}
statement ::= binding(K) targets(T) EQUALS expr(V). { STATEMENT(K, .names = T, .value = V); }
statement ::= FN name(N) OPEN parameters(P) CLOSE EQUALS expr(V). {
    STATEMENT(STATEMENT_FN, .name = N, .names = P, .value = V);
}
statement ::= USE NAME|STRING(S). { STATEMENT(STATEMENT_USE, .value = LEAF(S)); }
statement ::= update(K) name(N) count(C) EQUALS expr(V). {
    STATEMENT(K, .name = N, .count = C, .value = V);
}
statement ::= PERIOD moment(V). { STATEMENT(STATEMENT_PERIOD, .value = V); }
statement ::= PERIOD moment(V) BY name(N) substeps(C). {
    STATEMENT(STATEMENT_PERIOD, .name = N, .count = C, .value = V);
}
statement ::= HORIZON moment(V). { STATEMENT(STATEMENT_HORIZON, .value = V); }
statement ::= SPEC name(N) COLON quantifier(Q) window(W) expr(V). {
    STATEMENT(STATEMENT_SPEC, .name = N, .value = V,
              .spec = {Q.kind, Q.settles, source_join(Q.span, V->span), W});
}

%type input {StatementKind}
input(K) ::= STATE. { K = STATEMENT_STATE; }
input(K) ::= PARAM. { K = STATEMENT_PARAM; }
input(K) ::= DISTURBANCE. { K = STATEMENT_DISTURBANCE; }

%type binding {StatementKind}
binding(K) ::= LET. { K = STATEMENT_LET; }
binding(K) ::= OUTPUT. { K = STATEMENT_OUTPUT; }

%type update {StatementKind}
update(K) ::= NEXT. { K = STATEMENT_NEXT; }
update(K) ::= DER. { K = STATEMENT_DER; }

%type quantifier {Quantifier}
quantifier(Q) ::= ALWAYS(T). { Q = (Quantifier){SPEC_ALWAYS, T.span, false}; }
quantifier(Q) ::= NEVER(T). { Q = (Quantifier){SPEC_NEVER, T.span, false}; }
quantifier(Q) ::= EVENTUALLY(T). { Q = (Quantifier){SPEC_EVENTUALLY, T.span, false}; }
quantifier(Q) ::= EVENTUALLY(T) ALWAYS. { Q = (Quantifier){SPEC_ALWAYS, T.span, true}; }
quantifier(Q) ::= EVENTUALLY(T) NEVER. { Q = (Quantifier){SPEC_NEVER, T.span, true}; }

window(W) ::= . { W = NULL; }
window(W) ::= DURING OPEN_BRACKET(O) moment(A) COMMA moment(B) CLOSE_BRACKET(C). {
    W = ast_list(ARENA, O, ast_append(ARENA, ast_single(ARENA, A), B), C);
}

moment(M) ::= expr(E). { M = E; }
moment(M) ::= expr(E) SECONDS(S). { M = ast_seconds(ARENA, E, S); }

%type varying {bool}
varying(W) ::= . { W = false; }
varying(W) ::= VARYING. { W = true; }

count(C) ::= . { C = NULL; }
count(C) ::= OPEN_BRACKET expr(E) CLOSE_BRACKET. { C = E; }

substeps(C) ::= . { C = NULL; }
substeps(C) ::= OPEN expr(E) CLOSE. { C = E; }

name(N) ::= NAME(T). { N = LEAF(T); }

%type names {ExprList}
names(L) ::= name(N). { L = ast_single(ARENA, N); }
names(L) ::= names(M) COMMA name(N). { L = ast_append(ARENA, M, N); }

%type targets {ExprList}
targets(L) ::= name(N). { L = ast_single(ARENA, N); }
targets(L) ::= OPEN names(M) CLOSE. { L = M; }

%type parameters {ExprList}
parameters(L) ::= . { L = (ExprList){0}; }
parameters(L) ::= names(M). { L = M; }

files(F) ::= STRING(S). { F = LEAF(S); }
files(F) ::= OPEN_BRACKET(O) paths(L) last_comma CLOSE_BRACKET(C). { F = ast_list(ARENA, O, L, C); }

%type paths {ExprList}
paths(L) ::= STRING(S). { L = ast_single(ARENA, LEAF(S)); }
paths(L) ::= paths(M) COMMA STRING(S). { L = ast_append(ARENA, M, LEAF(S)); }

%type clauses {ExprList}
clauses(L) ::= . { L = (ExprList){0}; }
clauses(L) ::= clauses(M) clause(C). { L = ast_append(ARENA, M, C); }

clause(C) ::= OUTPUT|NAME(W) files(F). { C = ast_clause(ARENA, W, F, NULL); }
clause(C) ::= IN(W) name(N) substeps(A). { C = ast_clause(ARENA, W, N, A); }

last_comma ::= .
last_comma ::= COMMA.

set(S) ::= OPEN_BRACE(O) CLOSE_BRACE(C). { S = ast_set(ARENA, O, (ExprList){0}, C); }
set(S) ::= OPEN_BRACE(O) items(L) CLOSE_BRACE(C). { S = ast_set(ARENA, O, L, C); }

run(R) ::= expr(A) COLON(S) expr(B). { R = BINARY(RUN, A, S, B); }

index(I) ::= expr(E). { I = E; }
index(I) ::= run(R). { I = R; }
index(I) ::= COLON(S). { I = ast_whole_run(ARENA, S); }

%type indices {ExprList}
indices(L) ::= index(I). { L = ast_single(ARENA, I); }
indices(L) ::= indices(M) COMMA index(I). { L = ast_append(ARENA, M, I); }

%type exprs {ExprList}
exprs(L) ::= expr(E). { L = ast_single(ARENA, E); }
exprs(L) ::= exprs(M) COMMA expr(E). { L = ast_append(ARENA, M, E); }

%type items {ExprList}
items(L) ::= exprs(M). { L = M; }
items(L) ::= exprs(M) COMMA. { L = M; }

expr(E) ::= NUMBER(T). { E = LEAF(T); }
expr(E) ::= NAME(T). { E = LEAF(T); }
expr(E) ::= NAME(N) OPEN CLOSE(C). { E = ast_call(ARENA, N, (ExprList){0}, C); }
expr(E) ::= NAME(N) OPEN items(L) CLOSE(C). { E = ast_call(ARENA, N, L, C); }
expr(E) ::= OPEN(O) expr(A) CLOSE(C). { E = ast_group(O, A, C); }
expr(E) ::= OPEN_BRACKET(O) items(L) CLOSE_BRACKET(C). { E = ast_list(ARENA, O, L, C); }
expr(E) ::= OPEN_BRACKET(O) expr(A) FOR name(N) IN run(R) CLOSE_BRACKET(C). {
    E = ast_comprehension(ARENA, O, A, N, R, C);
}
expr(E) ::= expr(A) OPEN_BRACKET indices(L) CLOSE_BRACKET(C). { E = ast_index(ARENA, A, L, C); }
expr(E) ::= expr(A) OPEN_BRACKET indices(L) CLOSE_BRACKET(B) OPEN items(M) CLOSE(C). {
    E = ast_call_entry(ARENA, ast_index(ARENA, A, L, B), M, C);
}
expr(E) ::= expr(A) CARET(S) expr(B). { E = BINARY(POWER, A, S, B); }
expr(E) ::= MINUS(S) expr(A). [SIGN] { E = ast_unary(ARENA, EXPR_NEGATE, S, A); }
expr(E) ::= PLUS expr(A). [SIGN] { E = A; }
expr(E) ::= expr(A) STAR(S) expr(B). { E = BINARY(MULTIPLY, A, S, B); }
expr(E) ::= expr(A) SLASH(S) expr(B). { E = BINARY(DIVIDE, A, S, B); }
expr(E) ::= expr(A) PLUS(S) expr(B). { E = BINARY(ADD, A, S, B); }
expr(E) ::= expr(A) MINUS(S) expr(B). { E = BINARY(SUBTRACT, A, S, B); }
expr(E) ::= expr(A) LESS(S) expr(B). { E = BINARY(LESS, A, S, B); }
expr(E) ::= expr(A) LESS_EQUAL(S) expr(B). { E = BINARY(LESS_EQUAL, A, S, B); }
expr(E) ::= expr(A) GREATER(S) expr(B). { E = BINARY(GREATER, A, S, B); }
expr(E) ::= expr(A) GREATER_EQUAL(S) expr(B). { E = BINARY(GREATER_EQUAL, A, S, B); }
expr(E) ::= expr(A) IN(S) expr(B). { E = BINARY(IN, A, S, B); }
expr(E) ::= expr(A) IN(S) set(B). { E = BINARY(IN, A, S, B); }
expr(E) ::= expr(A) SAME(S) expr(B). { E = BINARY(EQUAL, A, S, B); }
expr(E) ::= expr(A) DIFFERENT(S) expr(B). { E = BINARY(UNEQUAL, A, S, B); }
expr(E) ::= NOT(S) expr(A). { E = ast_unary(ARENA, EXPR_NOT, S, A); }
expr(E) ::= expr(A) AND(S) expr(B). { E = BINARY(AND, A, S, B); }
expr(E) ::= expr(A) OR(S) expr(B). { E = BINARY(OR, A, S, B); }
expr(E) ::= IF(K) expr(C) THEN expr(A) ELSE expr(B). { E = ast_if(ARENA, K, C, A, B); }

// Tokens that no rule takes. INVALID must stay the last, because token.h counts the kinds by it.
%token PRIME PERCENT INVALID.
