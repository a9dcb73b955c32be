# The test programs. docs/testing.md says what each kind of test is for.
PRODUCT_ARCHIVES = $(COMPILER_ARCHIVES) $(NETWORK_ARCHIVES) $(BUILD)/libruntime.a $(BUILD)/libplan.a
PRODUCT_LIBS = $(NETWORK_LIBS) $(RUNTIME_LIBS)

# Each tests/unit/test_NAME.c is a program. The other files there are helpers that all may use.
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
$(BUILD)/libtesting.a: $(call objects,$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))
$(UNIT_TESTS): %: %.o $(BUILD)/libtesting.a $(PRODUCT_ARCHIVES)
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $^ -o $@ -lcmocka -lmpfr $(PRODUCT_LIBS)

# nflrun on a clock that the tests script, and with a census of its jumps.
SCRIPTED_NFLRUN := $(BUILD)/tests/soundness/nflrun
$(SCRIPTED_NFLRUN): $(call objects,$(wildcard tests/soundness/*.c runtime/cli/*.c)) \
		$(BUILD)/libruntime.a $(BUILD)/libplan.a
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $^ -o $@ -Wl,--wrap=clock_gettime,--wrap=jump_run $(RUNTIME_LIBS)

# The tests of what is around the programs gain nothing from a sanitizer, so they stand apart.
# The slowest come first, so that the cores finish together.
SHIPPING_TESTS := $(wildcard tests/shipping/test_*.py)
PRODUCT_TESTS := $(filter-out $(SHIPPING_TESTS),$(wildcard tests/*/test_*.py)) $(UNIT_TESTS)
TESTS ?= $(if $(NFL_SANITIZED),,$(SHIPPING_TESTS)) $(PRODUCT_TESTS)

export PYTHON
INSTALL_PACKAGES = CC='$(CC)' .ci/packages.sh install
WITH_SUPPORT = NFL_BUILD=$(BUILD) PYTHONPATH=tests/e2e $(PYTHON)

# `make test TESTS="tests/e2e/test_NAME.py build/tests/unit/test_NAME"` runs only those.
test:
	@$(INSTALL_PACKAGES) build python node deb test
	@echo 'Building the programs and their tests in $(BUILD)/'
	@$(MAKE) $(PARALLEL) --silent all $(SCRIPTED_NFLRUN) $(filter-out %.py,$(TESTS)) \
		$(if $(filter $(SHIPPING_TESTS),$(TESTS)),$(VSCODE_TOOLS))
	@$(WITH_SUPPORT) tests/run.py --jobs $(JOBS) $(TESTS)

# A sanitizer's usual exit status is 1, which from nflrun would read as "falsified".
SANITIZED_TEST = NFL_SANITIZED=1 ASAN_OPTIONS=exitcode=99 TSAN_OPTIONS=halt_on_error=1 \
	UBSAN_OPTIONS=exitcode=99:print_stacktrace=1 \
	$(MAKE) --no-print-directory test BUILD=$(BUILD)/$@

sanitize:
	+@$(SANITIZED_TEST) \
		CFLAGS='-O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'

tsan:
	+@$(SANITIZED_TEST) CFLAGS='-O1 -g -fsanitize=thread'

programs:
	@$(INSTALL_PACKAGES) build python $(MORE_PACKAGES)
	@$(MAKE) $(PARALLEL) --silent all $(SCRIPTED_NFLRUN)

# `make soundness MODELS=10000 SEED=0` checks that many random models, from that seed up.
MODELS ?= 1000
SEED ?= 0
soundness: programs
	@$(WITH_SUPPORT) tests/soundness/campaign.py --jobs $(JOBS) --seed $(SEED) --models $(MODELS)

# `make mutants MUTANTS="NAME..."` tries only those.
mutants:
	@$(INSTALL_PACKAGES) build python test
	@$(WITH_SUPPORT) tests/soundness/mutants.py --jobs $(JOBS) $(MUTANTS)

$(BUILD)/tests/bench/dense: %: %.o $(BUILD)/libruntime.a $(BUILD)/libplan.a
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $^ -o $@ -ldl -lm

# The oracle's BLAS gets one thread, as idle ones would spin on the cores that are being timed.
bench: MORE_PACKAGES := bench $(if $(LIRPA),peer)
bench: programs
	@$(MAKE) --no-print-directory --silent $(BUILD)/tests/bench/dense
	@OPENBLAS_NUM_THREADS=1 $(WITH_SUPPORT) tests/bench/bench.py $(if $(LIRPA),--lirpa '$(LIRPA)') \
		$(SECTIONS)

.PHONY: test sanitize tsan programs soundness mutants bench

# `make fuzz-NAME` runs tests/fuzz/fuzz_NAME.c under libFuzzer for FUZZ_SECONDS. Its corpus and
# its findings stay in $(FUZZ_BUILD)/NAME.
FUZZ_SECONDS ?= 600
FUZZ_BUILD := $(BUILD)/fuzz
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
FUZZERS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_HELPERS := $(call objects,$(filter-out tests/fuzz/fuzz_%,$(wildcard tests/fuzz/*.c)))

$(FUZZERS): %: %.o $(FUZZ_HELPERS) $(PRODUCT_ARCHIVES)
	$(CC) $(NFL_CFLAGS) -fsanitize=fuzzer $(LDFLAGS) $^ -o $@ $(PRODUCT_LIBS)

fuzz-%: tests/fuzz/fuzz_%.c
	@$(INSTALL_PACKAGES) build fuzz
	@$(MAKE) $(PARALLEL) --silent BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' \
		$(FUZZ_BUILD)/tests/fuzz/fuzz_$*
	MAKE='$(MAKE)' tests/fuzz/seed.sh $* $(BUILD) $(FUZZ_BUILD)/$*/corpus
	$(FUZZ_BUILD)/tests/fuzz/fuzz_$* $(FUZZ_BUILD)/$*/corpus -artifact_prefix=$(FUZZ_BUILD)/$*/ \
		-max_total_time=$(FUZZ_SECONDS) -max_len=65536 -timeout=20 -rss_limit_mb=2048
