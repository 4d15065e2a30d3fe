# Every target does its own set-up, in .venv. It needs Python 3.11 or later, and a C compiler.
PYTHON ?= python3
CLANG ?= clang
VENV ?= .venv
BIN := $(VENV)/bin
# The tests of faults mostly wait, so it takes one more worker than cores to keep the cores busy.
WORKERS ?= $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 1)))
PINS := $(CURDIR)/benchmarks/build-constraints.txt
NATIVE := $(wildcard native/*.[ch] native/*/*.[ch] native/*.py)
C_SOURCES := $(filter %.c,$(NATIVE))
C_CHECKS := $(wildcard tests/native/*.c)
C_FILES := $(filter %.c %.h,$(NATIVE)) $(wildcard tests/native/*.[ch])
C_FLAGS := -std=gnu11 -g -ffp-contract=off -pthread -Wall -Wextra -Wshadow -Wconversion -Werror

.PHONY: demo test setup lint format stubs sanitize benchmark compose-demo clean
.PHONY: reference wheel test-lowest check-clang

demo: $(VENV)/with-fedrel
	@$(BIN)/fedrel demo

# The tests start hundreds of processes, so Python must be allowed to cache its bytecode.
PYTEST = env -u PYTHONDONTWRITEBYTECODE $(1)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder
test: $(VENV)/with-test
	$(call PYTEST,$(BIN)) $(TESTS)

# Runs the quicker tests with the lowest version of each dependency that pyproject.toml allows.
# The install is not editable, so it leaves the checkout's C core alone. PYTHONSAFEPATH stops the
# tests' child processes from importing the checkout instead.
LOWEST := $(CURDIR)/build/lowest
test-lowest: TESTS ?= tests/engine tests/formats tests/protocol tests/report tests/stored \
	tests/studies tests/cli/test_analysis.py tests/cli/test_federations.py
test-lowest: | $(BIN)/python
	@# setuptools would also install any deleted module that it finds in its old build folder.
	rm -rf $(LOWEST) build/lib.*
	$(BIN)/python -m venv $(LOWEST)
	$(BIN)/python scripts/lowest_versions.py >$(LOWEST)/pins.txt
	PIP_CONSTRAINT=$(LOWEST)/pins.txt PIP_BUILD_CONSTRAINT=$(LOWEST)/pins.txt \
		$(LOWEST)/bin/python -m pip install --quiet --no-compile '.[test]'
	PYTHONSAFEPATH=1 $(call PYTEST,$(LOWEST)/bin) $(TESTS)

# Builds the sdist, and from it a wheel for Linux, into dist/. See CONTRIBUTING.md.
# Python's own link command can write the path of its library folder into the C core, so LDSHARED
# replaces it. auditwheel needs no patcher, because the C core uses no library but glibc.
wheel: $(VENV)/with-dev
	rm -rf dist build/untagged
	LDSHARED='$(CC) -shared' $(BIN)/python -m build --quiet --outdir build/untagged
	$(BIN)/auditwheel repair --patcher none --wheel-dir dist build/untagged/*.whl
	$(BIN)/abi3audit --strict --summary dist/*.whl
	mv build/untagged/*.tar.gz dist

benchmark: $(VENV)/with-benchmark
	@# Only `nodes` uses pyrbd3, whose wheel needs AVX-512. Without that, it is built from source with a C++ compiler.
	test -z '$(filter all nodes,$(BENCHMARKS))' || $(BIN)/python -c 'import pyrbd3' || PIP_CONSTRAINT=$(PINS) PIP_BUILD_CONSTRAINT=$(PINS) \
		CMAKE_ARGS=-DFETCHCONTENT_TRY_FIND_PACKAGE_MODE=ALWAYS \
		$(BIN)/python -m pip install --quiet --force-reinstall --no-deps --no-binary pyrbd3 pyrbd3==0.1.3
	$(BIN)/python -m benchmarks $(BENCHMARKS)

compose-demo:
	deploy/compose-demo.sh

setup: $(VENV)/with-dev
	$(BIN)/python scripts/link_package.py

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/mypy -p fedrel
	$(BIN)/python scripts/generate_stubs.py --check
	$(BIN)/buf lint protos

format: $(VENV)/with-dev
	$(BIN)/ruff format
	$(BIN)/ruff check --fix
	$(BIN)/clang-format -i $(C_FILES)

stubs: $(VENV)/with-dev
	$(BIN)/python scripts/generate_stubs.py

reference: $(VENV)/with-fedrel
	$(BIN)/python scripts/generate_api.py
	$(BIN)/python scripts/generate_reference.py

# Checks the C core against brute force, once optimised and twice under the sanitizers.
# The sanitizers turn its assertions on, and warnings are errors.
VARIANTS := optimised address thread
FLAGS_optimised := -O3
FLAGS_address := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
FLAGS_thread := -O1 -fsanitize=thread -DFR_NO_DISPATCH -DTHREADS_ONLY
sanitize: $(foreach v,$(VARIANTS),$(C_CHECKS:tests/native/%.c=build/$(v)/check-%))
	for check in $^; do $$check || exit 1; done

define VARIANT_RULES
build/$(1)/%.o: %.c $(filter %.h,$(C_FILES))
	@mkdir -p $$(@D)
	$(CC) $(C_FLAGS) $(FLAGS_$(1)) -Inative -c $$< -o $$@
build/$(1)/check-%: build/$(1)/tests/native/%.o $(C_SOURCES:%.c=build/$(1)/%.o)
	$(CC) $(C_FLAGS) $(FLAGS_$(1)) $$^ -o $$@ -lm
endef
$(foreach v,$(VARIANTS),$(eval $(call VARIANT_RULES,$(v))))
.PRECIOUS: $(foreach v,$(VARIANTS),build/$(v)/%.o)

# Compiles the C with clang and warnings as errors, with its assertions and then without them.
check-clang:
	@mkdir -p build
	$(CLANG) $(C_FLAGS) -DFR_ASSERTS -Inative -fsyntax-only $(C_SOURCES) $(C_CHECKS)
	$(CLANG) $(C_FLAGS) -Inative $(C_SOURCES) -DNDEBUG -shared -fPIC -o build/clang.out

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fedrel needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# Each `with-` file records that a set of extras is installed. Installing also rebuilds the C core.
EXTRAS_test := [test]
EXTRAS_dev := [dev]
EXTRAS_benchmark := [benchmark]
$(VENV)/with-%: pyproject.toml setup.py $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(EXTRAS_$*)'
	@touch $@ $(VENV)/with-fedrel $(if $(filter dev,$*),$(VENV)/with-test)

clean:
	rm -rf $(VENV) build dist *.egg-info engine/*.so
