# make                 build/entrain, with its library, man page and completion
# make demo            six simulated Plutos find the ML estimate
# make install         into PREFIX, by default /usr/local; also uninstall, and DESTDIR
# make deb             a Debian package, in build
# make figures         the paper's figures, in build/figures
# make test            the tests; with SANITIZE=1, under ASan and UBSan
# make test-install    installations in scratch folders, and the package
# make test-docs       the commands of README.md and the tutorial, and every scenario
# make test-released   today's build against the files, keys and library of each release
# make test-gnuradio   GNU Radio's Pluto blocks against entrain serve
# make test-mpi        a sweep on two ranks
# make test-hardware   real radios, with URIS="usb:1.4.5 usb:1.5.5"; it transmits
# make accuracy        the simulator's figures in docs/performance.md, over many seeds
# make bench-serve     those for virtual Plutos, by the wall clock; PARTS=capacity for how many serve holds
# make bench           docs/performance.md, beside GNU Radio and SciPy; PARTS="ring node" for some
# make lint            clang-format, clang-tidy, flake8 and mypy; make format applies the first
# The .mk files in tests/ have the targets for browsers, fuzzing and threads.

IS_QUICK = $(filter quick,$(SANITIZE))
BUILD ?= build$(if $(SANITIZE),/sanitize$(IS_QUICK:%=-%))
CFLAGS ?= $(if $(SANITIZE),-O2,-O3) -g$(if $(IS_QUICK),1)

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
           -Wmissing-prototypes -Wundef -Wvla $(if $(WERROR),-Werror)
# The kernels vectorise with these. -ffast-math would break the checks for NaN and infinity.
MATHS = -ffp-contract=fast -fno-math-errno -fno-trapping-math
ifeq ($(findstring clang,$(shell $(CC) --version 2>/dev/null)),)
GCC_ONLY = -fcx-limited-range
endif
SANITIZERS = $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fsanitize=float-cast-overflow \
             -fno-sanitize-recover=all -fno-omit-frame-pointer)
PKG_CONFIG_LIBS = fftw3f gsl igraph yaml-0.1 jansson libiio nettle libutf8proc
# MPI is used if it is there, unless MPI=no.
MPI_PACKAGE = $(if $(filter no,$(MPI)),,$(firstword $(foreach name,mpi-c ompi-c mpich, \
              $(shell pkg-config --exists $(name) && echo $(name)))))
MPI_FLAGS = $(if $(MPI_PACKAGE),-DENT_MPI $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(MPI_PACKAGE))))
LANGUAGE = -std=c11 -D_XOPEN_SOURCE=700 -I. $(CPPFLAGS) $(MATHS) \
           $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I $(PKG_CONFIG_LIBS)))
LIBS = $(shell pkg-config --libs $(PKG_CONFIG_LIBS) $(MPI_PACKAGE)) -lklu -lad9361 -lliquid -lcsv -lm
COMPILE = $(CC) $(LANGUAGE) $(GCC_ONLY) $(WARNINGS) $(SANITIZERS) $(CFLAGS) -pthread -MMD -MP -c -o $@ $<
LINK = $(CC) $(SANITIZERS) $(LDFLAGS) -pthread -o $@ $(filter-out %.a,$^) $(filter %.a,$^) $(LIBS)

SOURCES := $(sort $(shell find dsp radio calib hil -name '*.c' ! -path 'hil/cli/*' ! -path 'hil/api/*' \
           ! -path 'hil/packaging/*' ! -path 'dsp/kernels/*'))
CLI_SOURCES := $(sort $(wildcard hil/cli/*.c))
TEST_SOURCES := $(sort $(shell find tests -name '*.c'))
# One source gives the kernels of each instruction set.
MACHINE := $(firstword $(subst -, ,$(shell $(CC) -dumpmachine 2>/dev/null || uname -m)))
KERNEL_SETS := plain $(if $(filter x86_64,$(MACHINE)),sse2 avx2 avx512) $(if $(filter aarch64,$(MACHINE)),neon)
KERNEL_OBJECTS := $(KERNEL_SETS:%=$(BUILD)/dsp/kernels/%.o)
FLAGS_plain = -DENT_SET_PLAIN
FLAGS_avx2 = -mavx2 -mfma $(UNCHECKED)
FLAGS_avx512 = -mavx512f -mfma $(UNCHECKED)
# All that the program, the public library and the tests share. It is not installed.
INTERNAL = $(BUILD)/internal.a
ALL_SOURCES := dsp/kernels/set.c $(SOURCES) $(CLI_SOURCES) $(TEST_SOURCES) \
               $(wildcard hil/api/*.c hil/packaging/*.c docs/examples/*.c)
HEADERS := $(shell find dsp radio calib hil tests -name '*.h')
# The longest start first, so that no core waits at the end.
LONGEST := $(patsubst %,tests/hil/%_test.c,accuracy noise pluto single_node)
TESTS := $(patsubst %.c,$(BUILD)/%,$(LONGEST) $(filter-out $(LONGEST),$(filter %_test.c,$(TEST_SOURCES))))
# Built with the tests, and run only when asked for.
CHECKS := $(BUILD)/tests/hil/ranks_check $(BUILD)/tests/bench/node_bench $(BUILD)/tests/bench/channel_bench \
          $(BUILD)/tests/hardware/hardware_check $(BUILD)/tests/bench/serve_bench
TEST_SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(filter tests/support/%,$(TEST_SOURCES)))

ifeq ($(filter clean,$(MAKECMDGOALS))$(filter -j%,$(MAKEFLAGS)),)
MAKEFLAGS += -j$(shell getconf _NPROCESSORS_ONLN) --output-sync=none
endif
# Debian's GNU Radio is for its own Python, whichever comes first on the PATH.
PYTHON ?= /usr/bin/python3
ENTRAIN = $(abspath $(BUILD)/entrain)
export CC CPPFLAGS ENTRAIN

.PHONY: FORCE all demo figures test test-programs test-gnuradio test-mpi test-hardware accuracy bench bench-serve bench-access lint format clean packages
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/entrain

demo: $(BUILD)/entrain
	$(BUILD)/entrain run scenarios/demo.yaml

figures: $(BUILD)/entrain | packages
	python3 scenarios/paper/figures.py $(BUILD)/figures

test: $(TESTS:%=%.run) $(CHECKS)

test-programs: $(BUILD)/entrain $(TESTS) $(CHECKS)

test-gnuradio: $(BUILD)/entrain
	$(PYTHON) tests/clients/gnuradio_check.py

test-mpi: $(BUILD)/tests/hil/ranks_check $(BUILD)/entrain
	$<

test-hardware: $(BUILD)/tests/hardware/hardware_check $(BUILD)/entrain
	$(if $(URIS),,$(error Name the radios: make test-hardware URIS="usb:1.4.5 usb:1.5.5"))
	$<

bench: $(BUILD)/tests/bench/node_bench $(BUILD)/tests/bench/channel_bench $(BUILD)/entrain
	$(PYTHON) tests/bench/bench.py $(<D) $(PARTS)

bench-serve: $(BUILD)/tests/bench/serve_bench $(BUILD)/entrain
	$<

bench-access: $(BUILD)/entrain
	$(PYTHON) tests/bench/access.py $< docs/images/access.svg

accuracy: $(addprefix $(BUILD)/tests/,hil/accuracy_test hil/shared_accuracy_test calib/survey_test \
    hil/noise_test) $(BUILD)/entrain
	set -e; for test in $(filter %_test,$^); do SEEDS=$(or $(SEEDS),20) $$test; done

lint: $(ALL_SOURCES:%=%.tidy) | packages
	@clang-format --dry-run --Werror $(ALL_SOURCES) $(HEADERS)
	@flake8 tests scenarios/paper
	@mypy --strict --no-error-summary --cache-dir $(BUILD)/mypy scenarios/paper/figures.py

format: | packages
	@clang-format -i $(ALL_SOURCES) $(HEADERS)

clean:
	rm -rf $(BUILD)

# An included .mk file may add to PACKAGE_GROUPS.
packages:
	@sh .ci/packages build $(if $(filter test% accuracy bench% lint %.run,$(MAKECMDGOALS)),test) \
	    $(filter figures demo,$(MAKECMDGOALS)) $(PACKAGE_GROUPS) \
	    $(if $(filter test-gnuradio bench,$(MAKECMDGOALS)),gnuradio) \
	    $(if $(filter test-mpi,$(MAKECMDGOALS)),mpi) $(filter bench,$(MAKECMDGOALS)) \
	    $(if $(filter lint format,$(MAKECMDGOALS)),lint)

$(BUILD)/%.o: %.c Makefile | packages
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(COMPILE)

$(KERNEL_OBJECTS): $(BUILD)/dsp/kernels/%.o: dsp/kernels/set.c Makefile | packages
	@mkdir -p $(@D)
	@echo "cc $< for $*"
	@$(COMPILE) -DENT_SET=$* $(FLAGS_$*)

# The same objects serve the program and the shared library.
$(BUILD)/dsp/%.o $(BUILD)/hil/api/%.o: private LANGUAGE += -fPIC -fno-semantic-interposition

# This file changes only when the answer does.
$(BUILD)/mpi-flags: FORCE | packages
	@mkdir -p $(@D)
	@echo '$(MPI_FLAGS)' | cmp -s - $@ || echo '$(MPI_FLAGS)' >$@
$(BUILD)/hil/sweep/ranks.o: $(BUILD)/mpi-flags
$(BUILD)/hil/sweep/ranks.o hil/sweep/ranks.c.tidy: private LANGUAGE += $(MPI_FLAGS)

$(INTERNAL): $(SOURCES:%.c=$(BUILD)/%.o) $(KERNEL_OBJECTS)
	@rm -f $@
	@$(AR) rcs $@ $^

$(BUILD)/entrain: $(CLI_SOURCES:%.c=$(BUILD)/%.o) $(INTERNAL)
	@echo "ld $@"
	@$(LINK)

$(TESTS) $(CHECKS): %: %.o $(TEST_SUPPORT) $(INTERNAL)
	@$(LINK) -lcmocka

# Programs run side by side, so each one's output is shown whole when it ends.
$(BUILD)/%_test.run: $(BUILD)/%_test $(BUILD)/entrain
	@$< >$<.log 2>&1; status=$$?; cat $<.log; exit $$status

# Checking the kernels takes most of a sanitized run. SANITIZE=quick spares whole runs that, and
# gives the tests of the kernels' callers a checked set, from the same source.
ifneq ($(and $(IS_QUICK),$(filter sse2,$(KERNEL_SETS))),)
UNCHECKED = -O3 -fno-sanitize=all
$(BUILD)/radio/samples.o: private CFLAGS += $(UNCHECKED)
$(BUILD)/hil/%.o $(BUILD)/tests/%.o: private CFLAGS += -O1
$(foreach folder,dsp radio api fuzz,$(BUILD)/tests/$(folder)/%.run): export ENTRAIN_KERNELS = sse2
endif

%.c.tidy: | packages
	@clang-tidy --quiet $*.c -- $(LANGUAGE) \
	    $(ANALYZER_NODES:%=-Xclang -analyzer-config -Xclang max-nodes=%) 2>/dev/null

include $(wildcard hil/*/*.mk tests/*/*.mk)
-include $(ALL_SOURCES:%.c=$(BUILD)/%.d) $(KERNEL_OBJECTS:.o=.d)
