PYTHON ?= python3

.PHONY: demo test

demo: .venv-demo/ready
	.venv-demo/bin/jaxrec fit jaxrec/datasets/steel.csv --strength stress_level_38 --stress stress_level_37 \
		--family inverse-chen --data lower-records --extract

test: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/pytest -q -n auto --dist loadfile

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --editable .
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable ".[dev]"
	touch $@
