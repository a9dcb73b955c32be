# The shared library, and the Python package over it.
# The number rises with a change to nfl.h that breaks a program built against the earlier one.
LIBRARY := $(BUILD)/libnfl.so.0
API_OBJECTS := $(call objects,$(wildcard runtime/api/*.c))

# It stands on both the compiler and the runtime, so it goes where the linker looks first.
$(BUILD)/libcompiler.a: $(BUILD)/runtime/api/compiling.o

$(LIBRARY): $(API_OBJECTS) $(COMPILER_ARCHIVES) $(NETWORK_ARCHIVES) $(BUILD)/libruntime.a \
		$(BUILD)/libplan.a runtime/api/exports.map
	$(CC) $(NFL_CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F) \
		-Wl,--version-script=runtime/api/exports.map $(filter-out %.map,$^) -o $@ \
		$(NETWORK_LIBS) $(subst -llpsolve55,-llpsolve55_pic,$(RUNTIME_LIBS))

$(BUILD)/libnfl.so: $(LIBRARY)
	ln -sf $(<F) $@

PACKAGE := $(BUILD)/python/nfl
PACKAGE_SOURCES := $(wildcard runtime/python/nfl/*.py) runtime/python/nfl/py.typed
python: $(PACKAGE)/libnfl.so $(patsubst runtime/%,$(BUILD)/%,$(PACKAGE_SOURCES))

$(PACKAGE)/%: runtime/python/nfl/%
	@mkdir -p $(@D)
	cp $< $@

# A new file, since a process may have the old one mapped.
$(PACKAGE)/libnfl.so: $(LIBRARY)
	@mkdir -p $(@D) && rm -f $@
	$(OBJCOPY) --strip-debug $< $@

OBJCOPY ?= objcopy

wheel: python
	@BUILD='$(BUILD)' PYTHONPATH=runtime/python $(PYTHON) -B -c \
		'import backend; print("$(BUILD)/" + backend.build_wheel("$(BUILD)"))'

.PHONY: python wheel
