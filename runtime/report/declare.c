#include "report/declare.h"

#include "report/decimal.h"

enum { INDENT = 4, LINE = 80 };

typedef struct {
    const Terminal *terminal;
    const Result *result;
    const double *point; // either this
    const Interval *box; // or this
    bool inward;
    int used; // of the current line
} Declarer;

static void end_line(Declarer *declarer) {
    terminal_print(declarer->terminal, INK_PLAIN, "\n");
    declarer->used = 0;
}

// Makes way for a word, on a new line if it would not fit on this one.
static void make_room(Declarer *declarer, int width) {
    if (declarer->used > 0 && declarer->used + 1 + width > LINE) {
        end_line(declarer);
    }
    int spaces = declarer->used > 0 ? 1 : INDENT;
    terminal_print(declarer->terminal, INK_PLAIN, "%*s", spaces, "");
    declarer->used += spaces + width;
}

// The number of entries from `first` that are named v[1], v[2], ... after one vector v, or 0.
static int vector_length(const Result *result, int first, int end) {
    const char *name = result_start_name(result, first);
    size_t stem = strcspn(name, "[");
    int length = 0;
    for (; first + length < end; length++) {
        char index[16];
        (void)snprintf(index, sizeof index, "[%d]", length + 1);
        const char *other = result_start_name(result, first + length);
        if (strncmp(other, name, stem) != 0 || strcmp(other + stem, index) != 0) {
            break;
        }
    }
    return length;
}

static DecimalRange range_of(const Declarer *declarer, int entry) {
    Interval side = declarer->point ? interval_point(declarer->point[entry]) : declarer->box[entry];
    if (side.lo == side.hi) {
        Decimal exact = decimal_exact(side.lo + 0.0);
        return (DecimalRange){exact, exact};
    }
    return declarer->inward ? decimal_inward(side) : decimal_outward(side);
}

// Declares the scalar or vector that begins at `first`, and returns its number of entries.
static int declare(Declarer *declarer, int first, int end) {
    const Result *result = declarer->result;
    const char *name = result_start_name(result, first);
    int length = vector_length(result, first, end);
    int count = length > 0 ? length : 1;
    bool is_state = first < result->state_count;
    bool as_value =
        is_state &&
        (declarer->point || (length == 0 && declarer->box[first].lo == declarer->box[first].hi));
    char size[16] = "";
    if (length > 0) {
        (void)snprintf(size, sizeof size, "[%d]", length);
    }
    for (int i = 0; i < count; i++) {
        DecimalRange range = range_of(declarer, first + i);
        const char *open = i == 0 && length > 0 ? "[" : "";
        const char *close = length > 0 ? "];" : ";";
        close = i + 1 < count ? "," : close;
        char value[96];
        int width = as_value ? snprintf(value, sizeof value, "%s%s%s", open, range.lo.text, close)
                             : snprintf(value, sizeof value, "%s[%s, %s]%s", open, range.lo.text,
                                        range.hi.text, close);
        if (i == 0) {
            int stem = (int)(length > 0 ? strcspn(name, "[") : strlen(name));
            make_room(declarer, (int)sizeof "state  in" + stem + (int)strlen(size) + width);
            terminal_print(declarer->terminal, INK_PLAIN, "%s %.*s%s %s ",
                           is_state ? "state" : "param", stem, name, size, as_value ? "=" : "in");
        } else {
            make_room(declarer, width);
        }
        terminal_print(declarer->terminal, INK_PLAIN, "%s", value);
    }
    return count;
}

static void declare_all(Declarer declarer, int count) {
    int states = declarer.result->state_count;
    for (int entry = 0; entry < count;) {
        entry += declare(&declarer, entry, entry < states ? states : count);
        if (declarer.inward || entry == count) {
            end_line(&declarer);
        }
    }
}

void declare_start(const Terminal *terminal, const Result *result, const double *initial) {
    declare_all((Declarer){.terminal = terminal, .result = result, .point = initial},
                result_start_count(result));
}

void declare_part(const Terminal *terminal, const Result *result, const Interval *box) {
    declare_all((Declarer){.terminal = terminal, .result = result, .box = box},
                result_start_count(result));
}

void declare_inside(const Terminal *terminal, const Result *result, const Interval *box) {
    declare_all((Declarer){.terminal = terminal, .result = result, .box = box, .inward = true},
                result->state_count);
}
