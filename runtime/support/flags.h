// Splits a command line into flags, their values and plain words. What they mean, and what to say
// about a wrong one, is the program's business.
#ifndef NFL_FLAGS_H
#define NFL_FLAGS_H

#include <stdbool.h>

typedef enum { VALUE_NONE, VALUE_NEEDED, VALUE_OPTIONAL } FlagRule;

typedef struct FlagUse FlagUse;

typedef struct {
    const char *name; // "--gap" or "-D"; NULL ends a table
    bool (*apply)(const FlagUse *use);
    const char *wants; // what the value is to be
    FlagRule rule;
    bool marked; // for the program's own use
} Flag;

// One item of a command line.
struct FlagUse {
    const char *word;  // that it begins in
    bool is_flag;      // or else `word` is a plain one
    const Flag *flag;  // NULL where the table has none of that name
    char letter;       // of a flag with one dash; otherwise zero
    const char *value; // as in --gap=0, --gap 0, -Dk=3 or -D k=3; NULL where there is none
    void *context;
};

// Set the first fields and zero the rest.
typedef struct {
    const Flag *flags;
    char **words; // those after the program's name, and then NULL
    void *context;
    // As in getopt_long: a long name may be cut short, letters may share one dash, and the word
    // after a flag that needs a value is that value. Otherwise -1 and -.5 are plain words, and no
    // flag is a value.
    bool posix;
    // Whether the word after a flag with an optional value is that value. Needed only with those.
    bool (*is_optional_value)(const char *word);

    bool ended;          // by "--"
    const char *letters; // that are left of the last word
} FlagReader;

// False after the last item. Its texts are those of `words`.
bool flags_next(FlagReader *reader, FlagUse *use);

#endif
