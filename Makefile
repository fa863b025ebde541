PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-services bench

demo: .venv/.dev  ## Train the 3D CNN on simulated data.
	$(BIN)/python train.py model=cnn3d task=regression

test: .venv/.dev  ## Lint, check types and layers, and run the tests.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

test-services: .venv/.dev  ## SLURM, an MLflow server, DDP, LSL and serving, with only loopback. Needs root.
	unshare -n sh -c 'ip link set lo up && $(BIN)/pytest -m services'

bench: .venv/.bench  ## rtlab beside its peers.
	$(BIN)/python -m benchmarks

.venv/.%: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@
