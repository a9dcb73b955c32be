# The plan library, which the compiler shares; the rest of the runtime; and nflrun.
PLAN_LIBS := -ljansson -lm
RUNTIME_LIBS := -llpsolve55 -lcolamd $(PLAN_LIBS)
RUNTIME_SOURCES := $(filter-out runtime/plan/%,$(wildcard runtime/*/*.c))

include runtime/report/report.mk

$(BUILD)/libplan.a: $(call objects,$(wildcard runtime/plan/*.c))
$(BUILD)/libruntime.a: $(call objects,$(RUNTIME_SOURCES))

$(BUILD)/nflrun: $(call objects,$(wildcard runtime/*.c)) $(BUILD)/libruntime.a $(BUILD)/libplan.a
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $^ -o $@ $(RUNTIME_LIBS)
