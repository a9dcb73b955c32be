# The plan library, which the compiler shares; the rest of the runtime; and nflrun.
PLAN_LIBS := -ljansson -lm
# runtime/solver/lp/lp.c says why dlopen is wrapped.
RUNTIME_LIBS := -Wl,--wrap=dlopen -llpsolve55 -lcolamd -lsuitesparseconfig $(PLAN_LIBS)
# Loading shared libraries would be a quarter of a short run. The sanitizers need them, though.
STATIC ?= $(if $(findstring -fsanitize,$(CFLAGS) $(LDFLAGS)),,-static-pie)
PLAN_SOURCES := $(wildcard runtime/support/*.c runtime/plan/*.c runtime/numeric/atom*.c) \
	$(addprefix runtime/numeric/,interval.c angle.c lookup.c modulo.c)
SIMD_SOURCES := $(wildcard runtime/numeric/simd/*.c runtime/solver/*/*_simd.c)
RUNTIME_SOURCES := $(filter-out $(PLAN_SOURCES) $(SIMD_SOURCES) runtime/cli/% %/compiling.c, \
	$(wildcard runtime/*/*.c runtime/solver/*/*.c))

include runtime/report/report.mk

$(BUILD)/libplan.a: $(call objects,$(PLAN_SOURCES))
$(BUILD)/libruntime.a: $(call objects,$(RUNTIME_SOURCES))

# The kernels are compiled once for each instruction set, and kernel.c chooses among them at run
# time. Their error bounds allow fused operations.
SIMD_SETS := portable $(if $(findstring x86_64,$(shell $(CC) -dumpmachine)),avx2 avx512)
SIMD_FLAGS_avx2 := -mavx2 -mfma
SIMD_FLAGS_avx512 := -mavx512f -mavx512dq -mfma -mprefer-vector-width=512
define SIMD_RULES
$(BUILD)/libruntime.a: $(patsubst %.c,$(BUILD)/%_$(1).o,$(SIMD_SOURCES))
$(BUILD)/runtime/%_$(1).o: runtime/%.c
	@mkdir -p $$(@D)
	$$(CC) $$(NFL_CFLAGS) -ffp-contract=fast $(SIMD_FLAGS_$(1)) -DSIMD_$(1) -MMD -MP -c $$< -o $$@
endef
$(foreach set,$(SIMD_SETS),$(eval $(call SIMD_RULES,$(set))))

$(BUILD)/nflrun: $(call objects,$(wildcard runtime/cli/*.c)) $(BUILD)/libruntime.a $(BUILD)/libplan.a
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) $(STATIC) $^ -o $@ $(RUNTIME_LIBS)
