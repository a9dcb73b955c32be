#include "support/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WORD = 48 };

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static int smaller(int a, int b) {
    return a < b ? a : b;
}

// The fewest insertions, deletions, changes and swaps of neighbours. Case costs nothing.
static int distance(const char *a, int a_length, const char *b, int b_length) {
    int cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (int i = 0; i <= a_length; i++) {
        for (int j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            int best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = smaller(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                best = smaller(best, cost[i - 2][j - 2] + 1);
            }
            cost[i][j] = best;
        }
    }
    return cost[a_length][b_length];
}

void spelling_offer(Spelling *spelling, const char *candidate) {
    int length = (int)strlen(spelling->word);
    int other = (int)strlen(candidate);
    int longer = length > other ? length : other;
    int allowed = spelling->best ? spelling->distance - 1 : longer / 3;
    if (longer > LONGEST_WORD || abs(length - other) > allowed) {
        return;
    }
    int found = distance(spelling->word, length, candidate, other);
    if (found <= allowed) {
        spelling->best = candidate;
        spelling->distance = found;
    }
}
