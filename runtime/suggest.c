#include "suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST = 48 };

static int smaller(int a, int b) {
    return a < b ? a : b;
}

static bool alike(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

// Insertions, deletions, changes and swaps of neighbours that turn one into the other.
static int count_edits(const char *a, int a_length, const char *b, int b_length) {
    int edits[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= a_length; i++) {
        for (int j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            int best = smaller(1 + smaller(edits[i - 1][j], edits[i][j - 1]),
                               edits[i - 1][j - 1] + !alike(a[i - 1], b[j - 1]));
            bool swapped = i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]);
            edits[i][j] = swapped ? smaller(best, 1 + edits[i - 2][j - 2]) : best;
        }
    }
    return edits[a_length][b_length];
}

void suggest_offer(Suggestion *suggestion, const char *name) {
    size_t used = strlen(suggestion->choices);
    size_t room = sizeof suggestion->choices - used;
    bool fits = strlen(name) + sizeof ", , ..." <= room;
    if (!strstr(suggestion->choices, "...")) {
        (void)snprintf(suggestion->choices + used, room, "%s%s", used > 0 ? ", " : "",
                       fits ? name : "...");
    }
    const char *typed = suggestion->typed + strspn(suggestion->typed, "-");
    const char *bare = name + strspn(name, "-");
    int typed_length = (int)strnlen(typed, LONGEST + 1);
    int length = (int)strnlen(bare, LONGEST + 1);
    if (typed_length > LONGEST || length > LONGEST) {
        return;
    }
    bool is_stem = typed_length >= 3 && strncmp(typed, bare, (size_t)typed_length) == 0;
    int distance = count_edits(typed, typed_length, bare, length);
    bool is_near = is_stem || distance <= (typed_length + 1) / 3;
    if (is_near && (!suggestion->nearest || distance < suggestion->distance)) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
}

bool suggest_error(const Suggestion *suggestion, const char *thing, Error *error) {
    if (suggestion->nearest) {
        return error_set(error, "there is no %s '%.80s'; did you mean '%s'?", thing,
                         suggestion->typed, suggestion->nearest);
    }
    return error_set(error, "there is no %s '%.80s'%s%s", thing, suggestion->typed,
                     suggestion->choices[0] ? "; choose from " : "", suggestion->choices);
}
