PYTHON ?= python3
VENV ?= .venv
VENV_SPARK3 ?= .venv-spark3
DIST ?= dist
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export SPARK_LOCAL_IP ?= 127.0.0.1

DEMO := --scale 18 --output out/demo --overwrite
PYTEST := $(BIN)/pytest -q --ignore tests/connectors
SPARK3_TESTS := tests/engines tests/jobs tests/shuffle
INSTALL := install --quiet --disable-pip-version-check

.PHONY: demo test test-all test-slow test-spark3 test-pins docker-test tutorial install-lines lint benchmark zip pack

demo: $(VENV)/.spark $(VENV)/.analysis
	@if "$${JAVA_HOME:+$$JAVA_HOME/bin/}java" -version >/dev/null 2>&1; then \
		spark-submit --properties-file conf/laptop.properties jobs/generate.py $(DEMO); \
	else \
		echo "There is no Java here, so this runs on the local engine and not on Spark."; \
		kron-spark generate $(DEMO); \
	fi

test: $(VENV)/.test
	$(PYTEST) -n 2 --dist loadgroup -m "not slow and not connectors"

test-all: test test-slow test-spark3

# SHORT=1 leaves out the tests that are marked `thorough`.
test-slow: $(VENV)/.test
	$(PYTEST) -n 2 --dist loadgroup -m "slow and not connectors $(if $(SHORT),and not thorough)"

# The README's examples and the slow tests would show nothing new on a second Spark.
# The connectors get a process of their own, because jars cannot be added to a running JVM.
test-spark3: $(VENV_SPARK3)/installed
	$(VENV_SPARK3)/bin/pytest -q -m "spark and not slow" $(SPARK3_TESTS)
	$(VENV_SPARK3)/bin/pytest -q -m "connectors $(if $(SHORT),and not thorough)" tests/connectors

# PINS are requirements for pip, such as the oldest NumPy and Numba that setup.cfg allows.
test-pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip $(INSTALL) . $(PINS)
	build/pins/bin/python -m tests.pinned
	NUMBA_CPU_NAME=generic build/pins/bin/python -m tests.pinned

# BASE names another Debian 12 image to build on.
docker-test:
	docker/test.sh $(if $(BASE),--build-arg BASE=$(BASE)) $(BUILD_FLAGS)

tutorial:
	$(PYTHON) tests/support/tutorial.py

install-lines:
	$(PYTHON) tests/support/install_lines.py

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.benchmark
	$(BIN)/python benchmarks/run.py $(SUITES)

# For `spark-submit --py-files`. Only the source goes in: compiled kernels suit one processor.
zip:
	mkdir -p $(DIST)
	$(PYTHON) -c 'import sys, zipfile; z = zipfile.ZipFile(sys.argv[1], "w"); [*map(z.write, sys.argv[2:])]; z.close()' \
		$(DIST)/kron_spark.zip $$(find kron_spark -name '*.py' -o -name '*.toml')

# For `spark-submit --archives`. PySpark is left out, because the cluster brings its own.
pack:
	mkdir -p $(DIST)
	$(PYTHON) -m venv --clear build/environment
	build/environment/bin/pip $(INSTALL) . "pandas>=2.2,<3" setuptools venv-pack $(WITH)
	build/environment/bin/venv-pack --quiet --force --prefix build/environment \
		--output $(DIST)/environment.tar.gz

# $(VENV)/.NAME records that the extra NAME is installed.
$(VENV)/.%: setup.cfg
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip $(INSTALL) --editable ".[$*]"
	touch $@

$(VENV_SPARK3)/installed: setup.cfg tests/requirements-spark3.txt
	test -x $(VENV_SPARK3)/bin/pip || $(PYTHON) -m venv $(VENV_SPARK3)
	$(VENV_SPARK3)/bin/pip $(INSTALL) --editable . --requirement tests/requirements-spark3.txt
	touch $@
