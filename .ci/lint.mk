# `make lint` checks all our code; `make lint FILES="a.c a.h b.py"` checks only those files.
# `make format` rewrites the C files among them.
OUR_FOLDERS := compiler runtime examples tests editors .ci
FILES ?= $(shell find $(wildcard $(OUR_FOLDERS)) -name node_modules -prune -o -type f -print)

C_FILES = $(filter %.c %.h,$(FILES))
SHELL_FILES = $(filter %.sh %.bash .ci/run,$(FILES))
# Test cases need no annotations. The code that they and the benchmarks stand on does.
TYPED_FILES = $(foreach file,$(filter %.py,$(FILES)), \
	$(if $(filter test_%,$(notdir $(file))),,$(file)))

lint: lint-format lint-tidy lint-python lint-shell

lint-format:
	$(if $(C_FILES),@clang-format --dry-run --Werror $(C_FILES))

lint-tidy: $(COMPILER_GENERATED) $(NETWORK_SCHEMA).h
	@printf '%s\n' $(filter %.c,$(FILES)) | xargs -r -P $(JOBS) -I {} \
		clang-tidy --quiet {} -- $(NFL_CFLAGS) -fno-caret-diagnostics

lint-python:
	$(if $(strip $(TYPED_FILES)), \
		@mypy --config-file .ci/mypy.ini --cache-dir $(BUILD)/mypy $(TYPED_FILES))

lint-shell:
	$(if $(SHELL_FILES),@shellcheck $(SHELL_FILES))

format:
	$(if $(C_FILES),@clang-format -i $(C_FILES))

.PHONY: lint lint-format lint-tidy lint-python lint-shell format
