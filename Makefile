PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test test-accuracy test-checked lint

demo: $(VENV)/.installed
	$(VENV)/bin/python -m spacy_infctx demo

# tests/conftest.py orders the files so that the two processes compile different kernels.
test: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Floors under the scores on real corpora. They skip unless INFCTX_DATA names their folder.
test-accuracy: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest --numprocesses 2 -m accuracy -rsP

# Every component under numba's bounds checks, and training with NUMBA_DISABLE_JIT=1.
test-checked: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest --numprocesses 2 -m checked

lint: $(VENV)/.installed-dev
	$(VENV)/bin/python -m ruff check .
	$(VENV)/bin/python -m ruff format --check .
	$(VENV)/bin/python -m mypy

# The test for pip, not python, retries a set-up that failed halfway.
$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/python -m pip install --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/python -m pip install --disable-pip-version-check --editable ".[dev]"
	touch $(VENV)/.installed $@
