#include "report/timeline.h"

#include "report/decimal.h"

enum {
    LINE = 80,
    INDENT = 8,          // of a line that continues
    MOST_STRETCHES = 40, // of one action: its first half of these, and its last
    DIGITS = 6,
};

static bool is_same(double a, double b) {
    return a == b || (isnan(a) && isnan(b));
}

static int count_stretches(const double *values, int last) {
    int count = 1;
    for (int step = 1; step <= last; step++) {
        count += !is_same(values[step - 1], values[step]);
    }
    return count;
}

// Returns how much of the line is used afterwards.
static int print_word(const Terminal *terminal, int used, const char *word) {
    int width = terminal_width(word);
    if (used + 1 + width > LINE) {
        terminal_print(terminal, INK_PLAIN, "\n");
        terminal_print(terminal, INK_PLAIN, "%*s%s", INDENT, "", word);
        return INDENT + width;
    }
    terminal_print(terminal, INK_PLAIN, " %s", word);
    return used + 1 + width;
}

static int print_stretch(const Terminal *terminal, int used, double value, int from, int to,
                         bool is_last) {
    char steps[32];
    char word[96];
    (void)snprintf(steps, sizeof steps, from < to ? "%d-%d" : "%d", from, to);
    const char *unit = "";
    if (from == 0) {
        unit = from < to ? "steps " : "step ";
    }
    (void)snprintf(word, sizeof word, "%s at %s%s%s",
                   isnan(value) ? "none" : decimal_near(value, DIGITS).text, unit, steps,
                   is_last ? "" : ",");
    return print_word(terminal, used, word);
}

static void print_action(const Terminal *terminal, const ResultAction *action, int last) {
    int count = count_stretches(action->values, last);
    terminal_print(terminal, INK_PLAIN, "    %s is", action->name);
    int used = (int)strlen("     is") + terminal_width(action->name);
    for (int i = 0, from = 0; i < count; i++) {
        int to = from;
        while (to < last && is_same(action->values[to + 1], action->values[from])) {
            to++;
        }
        if (i < MOST_STRETCHES / 2 || i >= count - MOST_STRETCHES / 2) {
            used = print_stretch(terminal, used, action->values[from], from, to, i == count - 1);
        } else if (i == MOST_STRETCHES / 2) {
            used = print_word(terminal, used, "... (--json has all),");
        }
        from = to + 1;
    }
    terminal_print(terminal, INK_PLAIN, "\n");
}

void timeline_print(const Terminal *terminal, const ResultRun *run) {
    for (int i = 0; i < run->action_count; i++) {
        print_action(terminal, &run->actions[i], run->step);
    }
}
