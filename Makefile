# `make` builds build/nflc and build/nflrun.
BUILD ?= build
VERSION := 0.1.0
JOBS ?= $(shell nproc)

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wformat=2 -Wundef
# Soundness needs each written operation to be rounded once: no contraction and no -ffast-math.
NFL_CFLAGS = -std=c11 -D_GNU_SOURCE -ffp-contract=off -fno-math-errno -pthread $(WARNINGS) \
	-Iruntime -Icompiler -I$(BUILD)/generated -DNFL_VERSION='"$(VERSION)"' $(CPPFLAGS) $(CFLAGS)

objects = $(patsubst %.c,$(BUILD)/%.o,$(1))

all: $(BUILD)/nflc $(BUILD)/nflrun

include runtime/runtime.mk
-include compiler/network/network.mk
-include compiler/compiler.mk
include tests/tests.mk
include .ci/lint.mk

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(NFL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/%.a:
	@rm -f $@
	$(AR) rcs $@ $^

clean:
	rm -rf $(BUILD)

.PHONY: all clean
-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
