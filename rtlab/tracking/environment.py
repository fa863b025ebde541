"""What a model folder needs to load where rtlab is not installed: its source and its libraries.

rtlab is not on PyPI, so a requirement of that name would fetch nothing, or a stranger's package.
"""

import io
import platform
import sys
import zipfile
from functools import cache
from importlib import metadata
from pathlib import Path

import yaml

import rtlab
from rtlab.config.parse import plain
from rtlab.config.targets import targets_in
from rtlab.predictor.pipeline import Pipeline
from rtlab.runtime.files import write_bytes, write_text
from rtlab.tracking import rtlab_loader

# These layers lie above the predictor, so it imports none of them.
_NOT_FOR_PREDICTING = ("analysis", "cli", "evaluation", "reporting", "sweeps", "training")
_LIBRARIES = (
    "filelock",
    "hydra-core",
    "joblib",
    "mlflow",
    "mne",
    "numpy",
    "pandas",
    "pyriemann",
    "rich",
    "safetensors",
    "scikit-learn",
    "scipy",
    "skops",
    "threadpoolctl",
)
_NETWORK_LIBRARIES = ("pytorch-lightning", "torch")  # gigabytes, so only where they are needed
_CLASSICAL_MODELS = "rtlab.models.classical."


def write_environment(pipeline: Pipeline, folder: Path) -> dict[str, object]:
    """Add `code/` and the lists of libraries to a model folder.

    Returns the entries of MLflow's pyfunc flavour that name them.
    """
    loader = Path(rtlab_loader.__file__)
    write_bytes(folder / "code" / loader.name, loader.read_bytes())
    packages = _packages(pipeline)
    own_packages = [package for package in packages if not _published_names(package)]
    write_bytes(folder / "code" / rtlab_loader.ARCHIVE, _source_archive(own_packages))

    pinned = _requirements(pipeline, packages)
    python = platform.python_version()
    virtualenv = {
        "python": python,
        "build_dependencies": ["pip"],
        "dependencies": ["-r requirements.txt"],
    }
    conda = {
        "name": "rtlab-model",
        "channels": ["conda-forge"],
        "dependencies": [f"python={python}", "pip", {"pip": pinned}],
    }
    write_text(folder / "requirements.txt", "\n".join(pinned) + "\n")
    write_text(folder / "python_env.yaml", yaml.safe_dump(virtualenv))
    write_text(folder / "conda.yaml", yaml.safe_dump(conda))
    return {
        "loader_module": loader.stem,
        "code": "code",
        "env": {"virtualenv": "python_env.yaml", "conda": "conda.yaml"},
        "python_version": python,
    }


def _packages(pipeline: Pipeline) -> list[str]:
    """The top-level packages of the classes and functions that the model is built from."""
    settings = plain(pipeline.settings, ("model", "datamodule", "posthoc"))
    packages = {target.partition(".")[0] for _, target in targets_in(settings)}
    return sorted(packages - {"rtlab", "__main__", *sys.stdlib_module_names})


@cache
def _published_names(package: str) -> list[str]:
    """The distributions that hold it, unless they were installed from a folder or a URL."""
    names = metadata.packages_distributions().get(package, [])
    return [name for name in names if not metadata.distribution(name).read_text("direct_url.json")]


def _requirements(pipeline: Pipeline, packages: list[str]) -> list[str]:
    libraries = {*_LIBRARIES, *(name for package in packages for name in _published_names(package))}
    is_classical = type(pipeline.model).__module__.startswith(_CLASSICAL_MODELS)
    if "torch" in sys.modules and not is_classical:
        libraries.update(_NETWORK_LIBRARIES)
    return [_pinned(library) for library in sorted(libraries)]


@cache
def _pinned(library: str) -> str:
    """Without a build's label, such as the "+cpu" of torch, which PyPI does not have."""
    version = metadata.version(library).partition("+")[0]
    return f"{library}=={version}"


def _source_archive(own_packages: list[str]) -> bytes:
    """A zip of the source of rtlab and of the user's own packages."""
    archive = io.BytesIO(_rtlab_archive())
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as zipped:
        for package in own_packages:
            _add_imported_modules(zipped, package)
    return archive.getvalue()


@cache
def _rtlab_archive() -> bytes:
    root = Path(rtlab.__file__).parent
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for source in sorted(root.rglob("*.py")):
            inner_path = source.relative_to(root)
            if inner_path.parts[0] not in _NOT_FOR_PREDICTING:
                zipped.writestr(f"rtlab/{inner_path.as_posix()}", source.read_bytes())
    return archive.getvalue()


def _add_imported_modules(zipped: zipfile.ZipFile, package: str) -> None:
    """Only what was imported: the package's folder may hold much that is not the model's."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] != package:
            continue
        source = getattr(module, "__file__", None) or ""
        is_source = source.endswith(".py") and Path(source).is_file()
        code = Path(source).read_bytes() if is_source else None
        stem = name.replace(".", "/")
        if hasattr(module, "__path__"):
            zipped.writestr(f"{stem}/__init__.py", code or b"")
        elif code is not None:
            zipped.writestr(f"{stem}.py", code)
