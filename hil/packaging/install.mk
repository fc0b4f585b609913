# The public library, the man page, completion, and installing or packaging them with the program.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/^.define ENTRAIN_VERSION "\(.*\)"/\1/p' hil/api/entrain.h)
# Releases only add to the library, so this stays.
SONAME = libentrain.so.0
PRODUCTS = $(addprefix $(BUILD)/,entrain $(SONAME) entrain.1 entrain.bash)
PACKAGE_GROUPS += $(if $(filter deb test-install,$(MAKECMDGOALS)),deb) \
                  $(if $(filter test-install,$(MAKECMDGOALS)),install)

# The scripts take paths from the environment, where they need no quoting.
install uninstall: export PREFIX := $(PREFIX)
install uninstall: export LIBDIR := $(LIBDIR)
install uninstall: export DESTDIR := $(DESTDIR)
RELEASE = BUILD=$(BUILD) VERSION=$(VERSION) SONAME=$(SONAME)

.PHONY: install uninstall deb test-install test-docs

all: $(PRODUCTS)

install: $(PRODUCTS)
	@$(RELEASE) sh hil/packaging/install.sh install

uninstall:
	@$(RELEASE) sh hil/packaging/install.sh uninstall

deb: $(PRODUCTS) | packages
	@$(RELEASE) sh hil/packaging/deb.sh

test-install: $(PRODUCTS) | packages
	@$(RELEASE) bash tests/install/install_check.sh

test-docs: $(BUILD)/entrain
	@bash tests/install/docs_check.sh README.md docs/tutorial.md

$(BUILD)/$(SONAME): $(BUILD)/hil/api/entrain.o $(INTERNAL) hil/api/entrain.map
	@echo "ld $@"
	@$(CC) $(SANITIZERS) $(LDFLAGS) -shared -pthread -o $@ $(filter-out %.map,$^) \
	    -Wl,-soname,$(SONAME),--version-script,hil/api/entrain.map,--as-needed,-z,defs \
	    $(shell pkg-config --libs fftw3f) -lliquid -lm

$(BUILD)/hil/packaging/describe: $(BUILD)/hil/packaging/describe.o $(BUILD)/hil/cli/usage.o $(INTERNAL)
	@$(LINK)

$(BUILD)/entrain.1: $(BUILD)/hil/packaging/describe
	@$< man >$@

$(BUILD)/entrain.bash: $(BUILD)/hil/packaging/describe hil/packaging/completion.bash
	@$< bash >$@ && cat hil/packaging/completion.bash >>$@

$(BUILD)/tests/api/library_test: $(BUILD)/hil/api/entrain.o
$(BUILD)/tests/hil/usage_test: $(addprefix $(BUILD)/hil/cli/,options.o usage.o)
docs/examples/%.tidy: private LANGUAGE += -Ihil/api
