PYTHON ?= python3
BIN := .venv/bin

# The demo and the tests start many processes, and each would compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

ARCH ?= $(shell dpkg --print-architecture)

.PHONY: demo test deb board

demo: .venv/installed
	@$(BIN)/sunpost-sim demo

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 4

deb:
	$(PYTHON) systemd/debian/build.py $(ARCH)

# Needs root, and takes up to an hour. See docs/install.md.
board: .venv/installed deb
	$(BIN)/python -m benchmarks.board

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[report,sim,postgres,notify,planning,science,test]'
	@touch $@
