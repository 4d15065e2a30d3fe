# Every target does its own set-up, in .venv. It needs Python 3.11 or later, and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests of faults mostly wait, so one more worker than there are cores keeps those busy.
WORKERS ?= $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 1)))
PINS := $(CURDIR)/benchmarks/build-constraints.txt
NATIVE := $(wildcard native/*.[ch] native/*/*.[ch] native/*.py)
C_FILES := $(filter %.c %.h,$(NATIVE)) tests/native/check.c
C_FLAGS := -std=gnu11 -g -ffp-contract=off -pthread -Wall -Wextra -Wshadow -Wconversion -Werror

.PHONY: demo test setup lint format stubs sanitize benchmark compose-demo clean

demo: $(VENV)/with-fedrel
	@$(BIN)/fedrel demo

# The tests start hundreds of processes, which should not each compile the package again.
test: $(VENV)/with-test
	env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder $(TESTS)

benchmark: $(VENV)/with-benchmark
	@# The wheel of pyrbd3 needs AVX-512, and its source takes a C++ compiler.
	$(BIN)/python -c 'import pyrbd3' || PIP_CONSTRAINT=$(PINS) PIP_BUILD_CONSTRAINT=$(PINS) \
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

# The C core against brute force, with warnings as errors: optimised, and under the sanitizers.
sanitize: build/check-optimised build/check-address build/check-thread
	for check in $^; do $$check || exit 1; done

build/check-optimised: VARIANT := -O3
build/check-address: VARIANT := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
build/check-thread: VARIANT := -O1 -fsanitize=thread -DFR_NO_DISPATCH -DTHREADS_ONLY
build/check-%: tests/native/check.c $(NATIVE)
	@mkdir -p build
	$(CC) $(C_FLAGS) $(VARIANT) -Inative $(filter %.c,$^) -o $@ -lm

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fedrel needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# A stamp for each set of extras. Installing one also brings the C core up to date.
EXTRAS_test := [test]
EXTRAS_dev := [dev]
EXTRAS_benchmark := [benchmark]
$(VENV)/with-%: pyproject.toml setup.py $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(EXTRAS_$*)'
	@touch $@ $(VENV)/with-fedrel $(if $(filter dev,$*),$(VENV)/with-test)

clean:
	rm -rf $(VENV) build dist *.egg-info engine/*.so
