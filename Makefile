PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# pip compiles no bytecode for an editable install, and each process would do so anew where Python may not write it.
COMPILE := $(BIN)/python -m compileall -q src/phosplan/*.py src/phosplan/*/
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
QUICK := tests/models/blending/test_constraints.py::test_the_plan_is_the_one_worked_by_hand \
	tests/models/lines/test_rules.py tests/models/mixers/test_solve.py::test_a_case_worked_by_hand \
	tests/models/campaigns/test_solve.py tests/models/*/test_check.py \
	tests/cli/test_first_steps.py tests/tasks/test_validate.py tests/tasks/test_mapping.py tests/test_architecture.py

.PHONY: demo install test quick lint docs pictures bench bench-quick browser postgres nginx

demo: install
	$(BIN)/phosplan demo

install: .venv/installed

test: .venv/installed-dev node_modules/.installed browser postgres nginx
	$(PYTEST)

quick: .venv/installed-dev
	$(PYTEST) -k "not gurobi" $(QUICK)

lint: .venv/installed-dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx biome ci --error-on-warnings
	npx tsc

docs: install
	$(BIN)/python -m phosplan.tasks.reference docs
	$(BIN)/python -m phosplan.cli.reference docs

pictures: .venv/installed-dev node_modules/.installed browser
	PICTURES=docs/pictures $(BIN)/pytest tests/board/test_monday.py

bench: .venv/installed-bench node_modules/.installed browser
	$(BIN)/python -m benchmarks $(ONLY) $(if $(DATA),--data $(DATA))

bench-quick: .venv/installed-bench
	$(BIN)/python -m benchmarks --quick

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

# The board is tested behind a real nginx, with a certificate from openssl.
nginx:
	@if { command -v nginx >/dev/null || [ -x /usr/sbin/nginx ]; } && command -v openssl >/dev/null; then :; \
	elif [ "$$(id -u)" = 0 ] && [ -f /etc/debian_version ]; then apt-get update -qq && apt-get install -y -qq nginx openssl; \
	else echo "Install nginx and openssl, so that both are on the PATH." >&2; exit 1; fi

# Node.js is needed only to lint, type-check and test the board's page. The page itself has no build step.
node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund --loglevel=error
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	$(COMPILE)
	touch $@ .venv/installed

.venv/installed-bench: .venv/installed-dev
	$(INSTALL) --editable ".[bench]"
	touch $@
