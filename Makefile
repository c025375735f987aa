PYTHON ?= python3
# Each Python gets an environment of its own, so that asking for another never reuses the last one's.
VENV := .venv-$(shell $(PYTHON) -c 'import sys; print(*sys.version_info[:2], sep=".")')
QUICK := tests/test_released.py tests/test_import.py tests/files tests/plot/test_record_history.py \
	tests/models/test_priors.py tests/data/test_sample.py tests/numerics/test_newton.py \
	tests/bayes/test_sampling.py::test_samplers_mix_on_the_steel_records tests/study/test_fingerprint.py \
	tests/programs/test_translation.py tests/formulas/test_tracing.py tests/numerics/test_unstable.py \
	tests/covariates

PAIRINGS ?= some
SLOW ?= slow

.PHONY: demo docs environment test test-floors test-slow

demo: .venv-demo/ready
	.venv-demo/bin/jaxrec fit jaxrec/datasets/steel.csv --strength stress_level_38 --stress stress_level_37 \
		--family inverse-chen --shared shape --data lower-records --extract

docs: $(VENV)/ready
	$(VENV)/bin/mkdocs build

environment: $(VENV)/ready

test: $(VENV)/ready
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/lint-imports
	$(VENV)/bin/mypy
	$(VENV)/bin/pytest -q -n auto --dist loadfile -m "not slow"

test-floors: $(VENV)-floors/ready
	$(VENV)-floors/bin/pytest -q -n auto --dist loadfile -m "not slow" $(QUICK)

# The oldest JAX compiles in half the time.
test-slow: $(VENV)-floors/ready
	PAIRINGS=$(PAIRINGS) $(VENV)-floors/bin/pytest -q -n auto --dist worksteal -m "$(SLOW)"

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --editable .
	touch $@

$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --editable ".[dev]"
	$(@D)/bin/python -m compileall -q jaxrec  # Many tests start a Python, which may be set to write no bytecode.
	touch $@

$(VENV)-floors/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(PYTHON) .ci/floors.py > $(@D)/floors.txt
	$(@D)/bin/pip install --quiet --constraint $(@D)/floors.txt --editable ".[plot,arviz,dask]" hypothesis mpmath openpyxl pytest-xdist xarray xlwt
	touch $@
