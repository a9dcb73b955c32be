# The readers of network files.
NETWORK_ARCHIVES := $(BUILD)/libnetwork.a
NETWORK_LIBS := -lprotobuf-c -lyaml
NETWORK_SCHEMA := $(BUILD)/generated/onnx.pb-c
NETWORK_OBJECTS := $(call objects,$(wildcard compiler/network/*.c compiler/network/*/*.c))

# The linker has passed the compiler's archive by the time this one asks for its ball arithmetic.
$(BUILD)/libnetwork.a: $(NETWORK_OBJECTS) $(NETWORK_SCHEMA).o $(BUILD)/compiler/base/ball.o
$(NETWORK_OBJECTS): | $(NETWORK_SCHEMA).h

$(NETWORK_SCHEMA).c $(NETWORK_SCHEMA).h &: compiler/network/onnx/onnx.proto
	@mkdir -p $(@D)
	protoc-c --proto_path=$(<D) --c_out=$(@D) $<

$(NETWORK_SCHEMA).o: $(NETWORK_SCHEMA).c
	$(CC) $(NFL_CFLAGS) -c $< -o $@
