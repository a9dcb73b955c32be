# make              the programs and libraries, in build/; installs nothing, names what is missing
# make demo         compile and verify an example    } these two install the Debian
# make test         run the tests                    } packages that they need
# make lint, format, sanitize, tsan, soundness, mutants, fuzz-NAME      see docs/testing.md
# make bench                                                            see docs/benchmarks.md
# make install, uninstall, deb, wheel, vsix                             see docs/install.md
BUILD ?= build
VERSION := 0.1.0
JOBS ?= $(shell nproc)
# Debian's own, since the python3-* packages are installed for it.
PYTHON ?= /usr/bin/python3

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wformat=2 -Wundef $(if $(WERROR),-Werror)
# Soundness needs each written operation to be rounded once: no contraction and no -ffast-math.
# The same objects go into the programs and into the shared library.
NFL_CFLAGS = -std=c11 -D_GNU_SOURCE -ffp-contract=off -fno-math-errno -pthread $(WARNINGS) \
	-fPIC -fno-semantic-interposition \
	-Iruntime -Icompiler -I$(BUILD)/generated -DNFL_VERSION='"$(VERSION)"' $(CPPFLAGS) $(CFLAGS)

objects = $(patsubst %.c,$(BUILD)/%.o,$(1))
# For $(MAKE): use every core, unless the caller has said how many.
PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

all: $(BUILD)/nflc $(BUILD)/nflrun $(BUILD)/libnfl.so python

include runtime/runtime.mk
include compiler/network/network.mk
include compiler/compiler.mk
include runtime/api/api.mk
include editors/editors.mk
include tests/tests.mk
include .ci/lint.mk
include .ci/install.mk

# Whatever runs a compiler or a generator waits for this.
TOOLS_FOUND := $(BUILD)/tools-found
$(TOOLS_FOUND):
	@CC='$(CC)' .ci/packages.sh check build
	@mkdir -p $(@D) && touch $@
$(COMPILER_GENERATED) $(GENERATED)/lexer.c $(NETWORK_SCHEMA).h: | $(TOOLS_FOUND)

$(BUILD)/%.o: %.c Makefile | $(TOOLS_FOUND)
	@mkdir -p $(@D)
	$(CC) $(NFL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/%.a:
	@rm -f $@
	$(AR) rcs $@ $^

demo:
	@CC='$(CC)' .ci/packages.sh install build
	@echo 'Building NFL in $(BUILD)/'
	@$(MAKE) $(PARALLEL) --silent all
	$(BUILD)/nflc examples/pendulum.nfl -o $(BUILD)/pendulum.nflp
	$(BUILD)/nflrun $(BUILD)/pendulum.nflp

clean:
	rm -rf $(BUILD)

.PHONY: all demo clean
.DELETE_ON_ERROR:
-include $(shell find $(BUILD) -name '*.d' -type f 2>/dev/null)
