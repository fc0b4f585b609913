# make            build/entrain
# make demo       six simulated Plutos find the ML estimate
# make test       the tests; with SANITIZE=1, under ASan and UBSan
# make accuracy   the figures of docs/accuracy.md, over many seeds
# make lint       clang-format and clang-tidy; make format applies the first

BUILD ?= build$(if $(SANITIZE),/sanitize)
CFLAGS ?= $(if $(SANITIZE),-O2,-O3) -g

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
           -Wmissing-prototypes -Wundef -Wvla $(if $(WERROR),-Werror)
# The kernels vectorise with these. -ffast-math would break the checks for NaN and infinity.
MATHS = -fopenmp-simd -ffp-contract=fast -fno-math-errno -fno-trapping-math
ifeq ($(findstring clang,$(shell $(CC) --version 2>/dev/null)),)
GCC_ONLY = -fcx-limited-range
endif
SANITIZERS = $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fsanitize=float-cast-overflow \
             -fno-sanitize-recover=all -fno-omit-frame-pointer -DENT_PLAIN_KERNELS)
PKG_CONFIG_LIBS = fftw3f gsl igraph yaml-0.1 jansson libiio nettle
LANGUAGE = -std=c11 -D_XOPEN_SOURCE=700 -I. $(CPPFLAGS) $(MATHS) \
           $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I $(PKG_CONFIG_LIBS)))
LIBS = $(shell pkg-config --libs $(PKG_CONFIG_LIBS)) -lad9361 -lliquid -lcsv -lm
LINK = $(CC) $(SANITIZERS) $(LDFLAGS) -pthread -o $@ $^ $(LIBS)

SOURCES := $(sort $(shell find dsp radio calib hil -name '*.c' ! -path 'hil/cli/*'))
CLI_SOURCES := $(sort $(wildcard hil/cli/*.c))
TEST_SOURCES := $(sort $(shell find tests -name '*.c'))
ALL_SOURCES := $(SOURCES) $(CLI_SOURCES) $(TEST_SOURCES)
HEADERS := $(shell find dsp radio calib hil tests -name '*.h')
TESTS := $(patsubst %.c,$(BUILD)/%,$(filter %_test.c,$(TEST_SOURCES)))
TEST_SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(filter tests/support/%,$(TEST_SOURCES)))

ifeq ($(filter clean,$(MAKECMDGOALS))$(filter -j%,$(MAKEFLAGS)),)
MAKEFLAGS += -j$(shell getconf _NPROCESSORS_ONLN) --output-sync=none
endif
export CC CPPFLAGS

.PHONY: all demo test accuracy lint format clean packages
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/entrain

demo: $(BUILD)/entrain
	$(BUILD)/entrain run scenarios/demo.yaml

test: $(TESTS:%=%.run)

accuracy: $(BUILD)/tests/hil/accuracy_test
	SEEDS=$(or $(SEEDS),20) $<

lint: $(ALL_SOURCES:%=%.tidy) | packages
	@clang-format --dry-run --Werror $(ALL_SOURCES) $(HEADERS)

format: | packages
	@clang-format -i $(ALL_SOURCES) $(HEADERS)

clean:
	rm -rf $(BUILD)

packages:
	@sh .ci/packages build $(if $(filter test accuracy lint %.run,$(MAKECMDGOALS)),test) \
	    $(if $(filter lint format,$(MAKECMDGOALS)),lint)

$(BUILD)/%.o: %.c Makefile | packages
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(LANGUAGE) $(GCC_ONLY) $(WARNINGS) $(SANITIZERS) $(CFLAGS) -pthread -MMD -MP -c -o $@ $<

$(BUILD)/libentrain.a: $(SOURCES:%.c=$(BUILD)/%.o)
	@rm -f $@
	@$(AR) rcs $@ $^

$(BUILD)/entrain: $(CLI_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/libentrain.a
	@echo "ld $@"
	@$(LINK)

$(TESTS): %: %.o $(TEST_SUPPORT) $(BUILD)/libentrain.a
	@$(LINK) -lcmocka

# Programs run side by side, so each one's output is shown whole when it ends.
$(BUILD)/%_test.run: $(BUILD)/%_test $(BUILD)/entrain
	@ENTRAIN=$(abspath $(BUILD)/entrain) $< >$<.log 2>&1; status=$$?; cat $<.log; exit $$status

%.c.tidy: | packages
	@clang-tidy --quiet $*.c -- $(LANGUAGE) 2>/dev/null

-include $(ALL_SOURCES:%.c=$(BUILD)/%.d)
