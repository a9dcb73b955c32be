# The test programs. docs/testing.md says what each kind of test is for.
PRODUCT_ARCHIVES = $(COMPILER_ARCHIVES) $(NETWORK_ARCHIVES) $(BUILD)/libruntime.a $(BUILD)/libplan.a
PRODUCT_LIBS = $(NETWORK_LIBS) $(RUNTIME_LIBS)

# Each tests/unit/test_NAME.c is a program. The other files there are helpers that all may use.
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
$(BUILD)/libtesting.a: $(call objects,$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))
$(UNIT_TESTS): %: %.o $(BUILD)/libtesting.a $(PRODUCT_ARCHIVES)
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $^ -o $@ -lcmocka -lmpfr $(PRODUCT_LIBS)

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
	$(MAKE) BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZ_BUILD)/tests/fuzz/fuzz_$*
	MAKE='$(MAKE)' tests/fuzz/seed.sh $* $(BUILD) $(FUZZ_BUILD)/$*/corpus
	$(FUZZ_BUILD)/tests/fuzz/fuzz_$* $(FUZZ_BUILD)/$*/corpus -artifact_prefix=$(FUZZ_BUILD)/$*/ \
		-max_total_time=$(FUZZ_SECONDS) -max_len=65536 -timeout=20 -rss_limit_mb=2048
