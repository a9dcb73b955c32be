# The compiler: its generated lexer, parser and standard library, its passes, and nflc.
GENERATED := $(BUILD)/generated
COMPILER_GENERATED := $(GENERATED)/parser.h $(GENERATED)/modules.inc
COMPILER_SOURCES := $(filter-out compiler/nflc.c compiler/network/%, \
	$(wildcard compiler/*.c compiler/*/*.c))
COMPILER_OBJECTS := $(call objects,$(COMPILER_SOURCES)) $(GENERATED)/lexer.o $(GENERATED)/parser.o
COMPILER_ARCHIVES := $(BUILD)/libcompiler.a

$(GENERATED)/lexer.c: grammar/lexer.re
	@mkdir -p $(@D)
	re2c --utf8 -W -Werror --no-generation-date -o $@ $<

# Lemon leaves a header alone if its text is unchanged, which would make it look stale for ever.
$(GENERATED)/parser.c $(GENERATED)/parser.h &: grammar/parser.y
	@mkdir -p $(@D)
	@rm -f $(GENERATED)/parser.h
	lemon -q -d$(GENERATED) $<

# One initialiser for each module: its name, and its bytes as character constants.
$(GENERATED)/modules.inc: $(sort $(wildcard stdlib/*.nfl))
	@mkdir -p $(@D)
	@for file in $^; do \
		echo "{\"$$(basename $$file .nfl)\", (const char[]){"; \
		od -An -v -tx1 $$file | sed "s/ \(..\)/'\\\\x\1',/g"; \
		echo "0}},"; \
	done > $@.tmp && mv $@.tmp $@

# The warnings that are turned off come from Lemon's template.
$(GENERATED)/lexer.o $(GENERATED)/parser.o: %.o: %.c
	$(CC) $(NFL_CFLAGS) -Wno-unused-parameter -Wno-unused-variable -Wno-missing-prototypes \
		-MMD -MP -c $< -o $@

$(COMPILER_OBJECTS): | $(COMPILER_GENERATED)
$(BUILD)/libcompiler.a: $(COMPILER_OBJECTS)

$(BUILD)/nflc: $(BUILD)/compiler/nflc.o $(COMPILER_ARCHIVES) $(NETWORK_ARCHIVES) $(BUILD)/libplan.a
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $^ -o $@ $(NETWORK_LIBS) $(PLAN_LIBS)
