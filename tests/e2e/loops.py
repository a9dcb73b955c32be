"""Small models, with answers known by hand, for the tests of nflrun's commands and reports."""

# x halves at each step and y stays, so x + y is at most 3 and x is at least 1/16.
HALVING = """
const limit = 4;
state x in [1, 2];
state y in [0, 1];
next x = x / 2;
next y = y;
output total = x + y;
horizon 4;
spec small: always total <= limit;
"""

# Starts with x above 1.5 pass 12 at step 3.
DOUBLING = """
state x in [0, 2];
state y in [0, 1];
next x = 2 * x;
next y = y;
horizon 3;
spec small: always x <= 12;
"""

# The logistic map stays in [0, 1], but it is chaotic, so no budget makes its sets tight.
CHAOTIC = """
state x in [0.1, 0.9];
state y in [0.1, 0.9];
next x = 3.9 * x * (1 - x);
next y = 3.8 * y * (1 - y) + 0.01 * sin(x - y);
horizon 200;
spec bounded: always x + y <= 2.5;
"""
