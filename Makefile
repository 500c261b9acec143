PYTHON ?= python3
VENV ?= .venv
# The release that the teacher is tested with.
TORCH ?= torch==2.13.0
# Container images often set this, and each process that a test starts would parse every module anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-accuracy test-checked test-teacher lint

demo: $(VENV)/.installed
	$(VENV)/bin/python -m spacy_infctx demo

# tests/conftest.py orders the files so that the two processes compile different kernels.
test: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Floors under the scores on real corpora. They skip unless INFCTX_DATA names their folder.
test-accuracy: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadgroup -m accuracy -rsP

# Every component under numba's bounds checks, and training with NUMBA_DISABLE_JIT=1.
test-checked: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest --numprocesses 2 -m checked

# The teacher, on tiny encoders that the tests build. Only this target installs torch.
test-teacher: $(VENV)/teacher/.installed
	$(VENV)/teacher/bin/python -m pytest --numprocesses 2 --dist loadfile -m teacher \
		tests/teacher tests/cli/test_teacher_command.py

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

# spaCy imports torch wherever it finds it, so torch gets an environment of its own, which also
# sees the packages of the first.
SITE = -c 'import sysconfig; print(sysconfig.get_path("purelib"))'
$(VENV)/teacher/.installed: $(VENV)/.installed-dev
	$(PYTHON) -m venv --without-pip $(@D)
	$(VENV)/bin/python $(SITE) > "$$($(@D)/bin/python $(SITE))/dev.pth"
	$(@D)/bin/python -m pip install --disable-pip-version-check --no-compile \
		"$(TORCH)" --editable ".[teacher]"
	touch $@
