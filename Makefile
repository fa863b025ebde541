PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile
# The first of these that answers. A docker client may have no engine behind it.
ENGINE ?= $(shell for name in docker podman buildah; do $$name info >/dev/null 2>&1 && echo $$name && break; done)
IMAGE ?= rtlab

.PHONY: demo lint check test test-lowest test-services image test-image bench

demo: .venv/.dev  ## Train the 3D CNN on simulated data.
	$(BIN)/python train.py model=cnn3d task=regression
	@printf "\nThat was simulated EEG with a planted effect. For your own recordings (docs/tutorial.md):\n"
	@printf "        . $(BIN)/activate\n        rtlab inspect data.path=MY_EEG/\n"

lint: .venv/.dev  ## Check style, types and layers.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: lint  ## The daily loop: also the tests that train no network.
	$(PYTEST) -m 'not slow and not services'

test: lint  ## All that needs no server.
	$(PYTEST)

test-lowest:  ## The tests of `check`, in a venv of its own at the lowest versions that pyproject.toml allows.
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) tests/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet -c .venv-lowest/constraints.txt -e ".[dev]"
	OMP_NUM_THREADS=1 .venv-lowest/bin/pytest -W ignore::DeprecationWarning -n 2 --dist loadfile -m 'not slow and not services'

test-services: .venv/.dev  ## SLURM, an MLflow server, DDP, LSL and serving, with only loopback. Needs root.
	unshare -n sh -c 'ip link set lo up && $(BIN)/pytest -m services'

image:  ## Build the container image. BUILD_FLAGS may hold --build-arg BASE=... or TORCH_INDEX=...
	$(or $(ENGINE),$(error None of docker, podman and buildah answers)) build $(BUILD_FLAGS) -t $(IMAGE) .

test-image: image  ## Train, evaluate and serve the UI in it, as a user that is not root.
	sh tests/image/run.sh $(ENGINE) $(IMAGE)

bench: .venv/.bench  ## rtlab beside its peers.
	$(BIN)/python -m benchmarks

.PHONY: docs
docs: .venv/.dev  ## The manual as a site, in site/. A broken link fails it.
	$(BIN)/mkdocs build

.venv/.%: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@
