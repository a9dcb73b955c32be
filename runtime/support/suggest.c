#include "support/suggest.h"

#include <stdio.h>
#include <string.h>

void suggest_offer(Suggestion *suggestion, const char *name) {
    size_t used = strlen(suggestion->choices);
    size_t room = sizeof suggestion->choices - used;
    bool fits = strlen(name) + sizeof ", , ..." <= room;
    if (!strstr(suggestion->choices, "...")) {
        (void)snprintf(suggestion->choices + used, room, "%s%s", used > 0 ? ", " : "",
                       fits ? name : "...");
    }
    spelling_offer(&suggestion->spelling, name);
    const char *typed = suggestion->spelling.word;
    if (strlen(typed) >= 3 && strncmp(typed, name, strlen(typed)) == 0) {
        suggestion->completed = name;
    }
}

const char *suggest_nearest(const Suggestion *suggestion) {
    return suggestion->completed ? suggestion->completed : suggestion->spelling.best;
}

bool suggest_error(const Suggestion *suggestion, const char *thing, Error *error) {
    if (suggest_nearest(suggestion)) {
        return error_set(error, "there is no %s '%.80s'; did you mean '%s'?", thing,
                         suggestion->spelling.word, suggest_nearest(suggestion));
    }
    return error_set(error, "there is no %s '%.80s'%s%s", thing, suggestion->spelling.word,
                     suggestion->choices[0] ? "; choose from " : "", suggestion->choices);
}
