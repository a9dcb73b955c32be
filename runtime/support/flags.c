#include "support/flags.h"

#include <ctype.h>
#include <string.h>

static bool is_flag(const FlagReader *reader, const char *word) {
    if (word[0] != '-' || word[1] == '\0') {
        return false;
    }
    return reader->posix || (word[1] != '.' && !isdigit((unsigned char)word[1]));
}

// The flag whose name is the first `length` characters of the word or, for POSIX, the only one that
// begins with them.
static const Flag *find_name(const FlagReader *reader, const char *word, size_t length) {
    const Flag *longer = NULL;
    int count = 0;
    for (const Flag *flag = reader->flags; flag->name != NULL; flag++) {
        if (strncmp(flag->name, word, length) != 0) {
            continue;
        }
        if (flag->name[length] == '\0') {
            return flag;
        }
        longer = flag;
        count++;
    }
    return reader->posix && count == 1 ? longer : NULL;
}

static void read_name(const FlagReader *reader, FlagUse *use) {
    size_t length = strcspn(use->word, "=");
    use->flag = find_name(reader, use->word, length);
    use->value = use->word[length] == '=' ? use->word + length + 1 : NULL;
}

// What follows a letter is its value if it needs one, and otherwise more letters.
static void read_letter(FlagReader *reader, FlagUse *use, const char *letters) {
    use->letter = letters[0];
    use->flag = find_name(reader, (char[]){'-', letters[0], '\0'}, 2);
    if (letters[1] == '\0') {
        return;
    }
    if (use->flag != NULL && use->flag->rule == VALUE_NEEDED) {
        use->value = letters + 1;
    } else if (reader->posix) {
        reader->letters = letters + 1;
    } else {
        read_name(reader, use);
    }
}

static bool takes_next_word(const FlagReader *reader, const FlagUse *use) {
    const char *next = *reader->words;
    if (use->flag == NULL || use->flag->rule == VALUE_NONE || use->value != NULL || next == NULL) {
        return false;
    }
    if (!reader->posix && is_flag(reader, next)) {
        return false;
    }
    return use->flag->rule == VALUE_NEEDED || reader->is_optional_value(next);
}

bool flags_next(FlagReader *reader, FlagUse *use) {
    const char *letters = reader->letters;
    reader->letters = NULL;
    if (letters == NULL) {
        if (!reader->ended && *reader->words != NULL && strcmp(*reader->words, "--") == 0) {
            reader->ended = true;
            reader->words++;
        }
        if (*reader->words == NULL) {
            return false;
        }
        reader->words++;
    }
    const char *word = reader->words[-1];
    *use = (FlagUse){word, !reader->ended && is_flag(reader, word), .context = reader->context};
    if (!use->is_flag) {
        return true;
    }
    if (word[1] == '-') {
        read_name(reader, use);
    } else {
        read_letter(reader, use, letters != NULL ? letters : word + 1);
    }
    if (takes_next_word(reader, use)) {
        use->value = *reader->words++;
    }
    return true;
}
