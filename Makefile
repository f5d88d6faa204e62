PYTHON ?= python3
READY := .venv/.synced

.PHONY: run test lint setup

run: $(READY)
	.venv/bin/scnd run

test: $(READY)
	.venv/bin/pytest -n 2 --dist loadfile

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

setup: $(READY)

# uv lives in a private environment, so that Python and make are all a machine needs.
.tools/bin/uv:
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check uv

$(READY): pyproject.toml uv.lock | .tools/bin/uv
	.tools/bin/uv sync --quiet --frozen --compile-bytecode --python .tools/bin/python
	.venv/bin/python -m compileall -q scnd_lib validation tasks flows
	touch $@
