PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test test-slow test-lowest lint docs bench history history-pages compare

demo: .venv/.core
	$(BIN)/hlcore study src/hlcore/examples/t-strainer.toml --trials 1000000 --out demo
	$(BIN)/hlcore moody --out demo/moody.png

test: .venv/.test
	$(BIN)/pytest -n 2 --dist loadfile --benchmark-disable -m "not slow"

# The long statistical and subprocess cases, which `make test` leaves out.
test-slow: .venv/.test
	$(BIN)/pytest -n 2 --benchmark-disable -m slow

# The tests on the lowest version that pyproject.toml allows of each package. TESTS picks files.
LOWEST = .venv/lowest
test-lowest: $(LOWEST)/.test
	$(LOWEST)/bin/pytest --benchmark-disable $(or $(TESTS),-n 2 --dist loadfile)

$(LOWEST)/.test: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[A-Za-z][^" ]*>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/pins.txt --editable '.[test]'
	@touch $@

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/docs. It starts afresh, so that every warning is seen, and any warning fails it.
docs: .venv/.docs
	rm -rf build/docs docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html docs build/docs

# ONLY="fits friction.colebrook" picks subjects, or single contests, from benchmarks/peers/contests.
bench: .venv/.bench
	@$(BIN)/python -m benchmarks.peers $(ONLY)

# Times a commit with asv, and keeps the results in benchmarks/results.
COMMIT ?= HEAD
history: .venv/.dev
	$(BIN)/python -m benchmarks.history run '$(COMMIT)^!'

history-pages: .venv/.dev
	$(BIN)/asv publish

# Fails if a tracked benchmark is slower at COMMIT than at BASE.
BASE ?= $(COMMIT)~1
compare: .venv/.dev
	$(BIN)/python -m benchmarks.history continuous '$(BASE)' '$(COMMIT)'

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra of pyproject.toml.
.venv/.core .venv/.test .venv/.dev .venv/.docs .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	@touch $@
