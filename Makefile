PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo install test quick lint docs bench browser postgres

demo: install
	$(BIN)/phosplan demo

install: .venv/installed

test: .venv/installed-dev browser postgres
	$(BIN)/pytest --numprocesses 2 --dist loadfile

quick: .venv/installed-dev
	$(BIN)/pytest -m "not slow" -k "not gurobi"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/python -m phosplan.tasks.reference docs

bench: .venv/installed-dev
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python -m benchmarks.ingest
	$(BIN)/python -m benchmarks.blending
	$(BIN)/python -m benchmarks.lines $(if $(DATA),--data $(DATA))
	$(BIN)/python -m benchmarks.mixers
	$(BIN)/python -m benchmarks.campaigns $(if $(DATA),--data $(DATA))
	$(BIN)/python -m benchmarks.replanning $(if $(DATA),--data $(DATA))
	$(BIN)/python -m benchmarks.board $(if $(DATA),--data $(DATA))

# The report and the board are tested in Chromium: the system's, else Debian's package, else Playwright's own build.
browser: .venv/installed-dev
	@if command -v chromium >/dev/null || command -v chromium-browser >/dev/null; then :; \
	elif [ "$$(id -u)" = 0 ] && [ -f /etc/debian_version ]; then apt-get update -qq && apt-get install -y -qq chromium; \
	else $(BIN)/playwright install chromium; fi

# The tests start a PostgreSQL server of their own, from the system's programs.
postgres:
	@if command -v initdb >/dev/null || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1; then :; \
	elif [ "$$(id -u)" = 0 ] && [ -f /etc/debian_version ]; then apt-get update -qq && apt-get install -y -qq postgresql; \
	else echo "Install PostgreSQL's server programs, so that initdb is on the PATH." >&2; exit 1; fi

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed
