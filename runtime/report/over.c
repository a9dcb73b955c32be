#include "report/over.h"

#include "report/decimal.h"

// A suggestion with more names than this would be no map that anyone can make.
enum { MOST_NAMES = 6 };

static bool is_mapped(const Result *result, int entry) {
    for (int side = 0; side < result->map.over_count; side++) {
        if (result->map.over[side] == entry) {
            return true;
        }
    }
    return result->map.over == NULL && entry < result->state_count;
}

static bool is_wide(const Result *result, int entry) {
    Interval range = result->start[entry];
    return round_next_up(round_next_up(range.lo)) < range.hi; // an inexact point is two steps wide
}

static bool is_plain(const char *name) {
    return name[strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")] ==
           0;
}

// As one word for a shell. A name from a file may hold anything.
static void print_word(const Terminal *terminal, const char *name, const char *rest) {
    const char *quote = is_plain(name) && rest[0] == '\0' ? "" : "'";
    terminal_print(terminal, INK_PLAIN, "%s", quote);
    for (const char *at = name; *at != '\0';) {
        int length = (int)strcspn(at, "'");
        terminal_print(terminal, INK_PLAIN, "%.*s%s", length, at, at[length] ? "'\\''" : "");
        at += length + (at[length] != '\0');
    }
    terminal_print(terminal, INK_PLAIN, "%s%s", rest, quote);
}

void over_suggest(const Terminal *terminal, const Result *result, int indent) {
    bool was_content = result->stopped == STOPPED_GAP || result->stopped == STOPPED_DECIDED;
    if (was_content || result->map.share[REGION_UNKNOWN] == 0 || result->missing_count > 0) {
        return;
    }
    int named = 0;
    for (int entry = result->state_count; entry < result_start_count(result); entry++) {
        if (is_wide(result, entry) && !is_mapped(result, entry) && named < MOST_NAMES) {
            terminal_print(terminal, INK_PLAIN, "%*s%s", named ? 0 : indent, "",
                           named ? "," : "Try --over ");
            print_word(terminal, result_start_name(result, entry), "");
            named++;
        }
    }
    if (named > 0) {
        terminal_print(terminal, INK_PLAIN, " to map that instead, or name states beside it.\n");
    }
}

void over_print_safe_box(const Terminal *terminal, const Result *result) {
    terminal_print(terminal, INK_PLAIN, "It holds for every run%s under\n",
                   result->assumes ? " that meets `assume`" : "");
    for (int side = 0; side < result->map.over_count; side++) {
        Interval range = result->map.safe_box[side];
        Decimal exact = decimal_exact(range.lo + 0.0);
        DecimalRange ends =
            range.lo < range.hi ? decimal_inward(range) : (DecimalRange){exact, exact};
        char rest[2 * sizeof(Decimal) + sizeof "=[, ]"];
        (void)snprintf(rest, sizeof rest, "=[%s, %s]", ends.lo.text, ends.hi.text);
        terminal_print(terminal, INK_PLAIN, "    --set ");
        print_word(terminal, result_start_name(result, result->map.over[side]), rest);
        terminal_print(terminal, INK_PLAIN, "\n");
    }
}
