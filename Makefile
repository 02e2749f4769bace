# Needs only python3 and make. uv brings the packages, and a newer Python if this one is too old.
UV := $(or $(shell command -v uv),.tools/bin/uv)
RUN := $(UV) run

.PHONY: demo app test test-slow lint docs mutants random-mutants notebooks refresh-notebooks install-check calibrate benchmark

demo: | $(UV)
	$(RUN) --no-dev raylife fit example:ball-bearings --model rayleigh --seed 1

app: | $(UV)
	$(RUN) --no-dev --extra app raylife app $(FLAGS)

test: | $(UV)
	$(RUN) pytest -n 2 -m "not slow"

test-slow: | $(UV)
	$(RUN) pytest -n 2 -m slow

lint: | $(UV)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

# From nothing each time, since Sphinx does not check the links of a page that has not changed.
docs: | $(UV)
	rm -rf build/docs
	$(RUN) --no-dev --group docs sphinx-build --quiet --fail-on-warning --doctree-dir build/docs/.doctrees docs build/docs
	@echo "Open build/docs/index.html"

mutants: | $(UV)
	$(RUN) python -m benchmarks.mutants $(PARTS)

random-mutants: | $(UV)
	$(RUN) python -m benchmarks.mutants.at_random $(SEED)

notebooks: | $(UV)
	$(RUN) python notebooks/run.py

refresh-notebooks: | $(UV)
	$(RUN) python notebooks/run.py --write

install-check: | $(UV)
	.ci/install-check $(abspath $(UV))

calibrate: | $(UV)
	$(RUN) python -m benchmarks.calibration $(PARTS)

benchmark: | $(UV)
	$(RUN) --group benchmarks python -m benchmarks $(PARTS)

# Some systems ship python3 with venv but no pip, and others the other way round.
.tools/bin/uv:
	@echo "Installing uv in .tools"
	@(python3 -m venv .tools && .tools/bin/python -m pip install --quiet uv) \
	|| (rm -rf .tools && python3 -m pip install --quiet --target .tools uv) \
	|| (echo "This python3 has neither venv nor pip. Install one of them, or uv." >&2; exit 1)
