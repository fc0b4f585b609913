# Today's program and library against each release in tests/released/commits.

RELEASED := $(shell awk '/^[0-9a-f]/ { print $$1 }' tests/released/commits)
RELEASED_CHECKS := $(RELEASED:%=test-released-%)
PACKAGE_GROUPS += $(if $(filter test-released%,$(MAKECMDGOALS)),released)

.PHONY: test-released $(RELEASED_CHECKS)

test-released: $(RELEASED_CHECKS)

# ONLY=test_library, or any other name that unittest takes, runs a part.
$(RELEASED_CHECKS): test-released-%: $(BUILD)/released/%/built $(BUILD)/entrain $(BUILD)/libentrain.so.0
	@RELEASE=$* BUILD="$(abspath $(BUILD))" SANITIZERS="$(SANITIZERS)" PYTHONPATH=tests/released \
	    python3 -B -m unittest $(or $(ONLY),discover tests/released)

# A commit never changes, so it is built once.
$(BUILD)/released/%/built: | packages
	@sh tests/released/build.sh $* $(@D)
	@touch $@
