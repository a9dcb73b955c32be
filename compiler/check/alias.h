// What people bring from numpy, MATLAB and C, and how to say it here.
#ifndef NFL_ALIAS_H
#define NFL_ALIAS_H

// A hint for a name that is not declared, or NULL.
const char *alias_of_name(const char *name);

// The same for one that stands for a last step.
const char *alias_of_step(const char *name);

// A hint for a built-in or a standard function that is given too many arguments, or NULL.
const char *alias_of_extra_argument(const char *function);

#endif
