# make fuzz            each libFuzzer target for ten minutes; TARGET=iiod SECONDS=60 for less
# make test-threads    the threaded paths under ThreadSanitizer

FUZZ_TARGETS := $(sort $(patsubst tests/fuzz/%_fuzz.c,%,$(wildcard tests/fuzz/*_fuzz.c)))
FUZZ_CHOSEN = $(or $(TARGET),$(FUZZ_TARGETS))
FUZZ_OBJECTS := $(patsubst %,$(BUILD)/tests/fuzz/%.o,target $(FUZZ_TARGETS:%=%_fuzz))

.PHONY: fuzz fuzzers test-threads

# Clang's check of pointers objects to NULL + 0, with which loops over empty arrays end.
fuzz:
	$(if $(filter-out $(FUZZ_TARGETS),$(TARGET)),$(error TARGET is one of: $(FUZZ_TARGETS)))
	@sh .ci/packages fuzz
	@MAKEFLAGS= $(MAKE) --no-print-directory fuzzers CC=clang BUILD=build/fuzz SANITIZE=1 MPI=no \
	    CFLAGS='-O2 -g -fno-sanitize=pointer-overflow $$(COVERAGE)'
	@set -e; for name in $(FUZZ_CHOSEN); do \
	    mkdir -p build/fuzz/corpus/$$name; \
	    build/fuzz/tests/fuzz/$${name}_fuzz -max_total_time=$(or $(SECONDS),600) -timeout=25 \
	        -max_len=8192 -print_final_stats=1 -artifact_prefix="$(CURDIR)/build/fuzz/$$name-" \
	        $$(test ! -f tests/fuzz/$$name.dict || echo -dict=tests/fuzz/$$name.dict) \
	        $(FUZZ_FLAGS) build/fuzz/corpus/$$name tests/fuzz/$$name; \
	done

# Counting branches in the loops over samples would take most of the time, and guide nothing.
COVERAGE = $(if $(filter dsp/kernels/% radio/sim/% radio/samples.c \
           radio/iiod/served_radio.c radio/iiod/served_channel.c,$<),,-fsanitize=fuzzer-no-link)

fuzzers: $(FUZZ_CHOSEN:%=$(BUILD)/tests/fuzz/%_fuzz)

$(BUILD)/tests/fuzz/%_fuzz: $(addprefix $(BUILD)/tests/fuzz/,%_fuzz.o target.o libfuzzer.o) $(INTERNAL)
	@$(LINK) -fsanitize=fuzzer

$(BUILD)/tests/fuzz/seeds_test: $(FUZZ_OBJECTS)

test-threads: $(BUILD)/tests/radio/threads_check $(BUILD)/entrain
	@MAKEFLAGS= $(MAKE) --no-print-directory build/threads/entrain BUILD=build/threads SANITIZERS=-fsanitize=thread MPI=no \
	    CFLAGS='-O2 -g'
	@PLAIN_ENTRAIN=$(ENTRAIN) ENTRAIN=$(abspath build/threads/entrain) TSAN_OPTIONS=halt_on_error=1 $<

build/threads/entrain: build/threads/tests/radio/threads_recv.o

$(BUILD)/tests/radio/threads_check: %: %.o $(TEST_SUPPORT) $(INTERNAL)
	@$(LINK) -lcmocka
