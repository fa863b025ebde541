"""Where the YAML files are: rtlab's, and those of `--config-dir`."""

from pathlib import Path

from rtlab.errors import UserError


def _find_home() -> Path:
    """The folder that holds conf/ and sweeps/: the package in a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    if (package / "conf").is_dir():
        return package
    return package.parent


HOME = _find_home()
CONF = HOME / "conf"

# The names that choose a file, as `model=ridge` chooses conf/model/ridge.yaml.
_CONF_GROUPS = sorted(path.name for path in CONF.iterdir() if path.is_dir())
GROUPS = (*_CONF_GROUPS, "sweeps")


def check_config_dir(folder: Path) -> None:
    """Refuse a folder that is missing, or that has a file which Hydra would pass over."""
    if not folder.is_dir():
        raise UserError(f"--config-dir: {folder} is no folder.")

    for path in folder.glob("*/*.yaml"):
        name = path.relative_to(folder)
        for built_in in (CONF / name, HOME / name):
            if built_in.exists() and not built_in.samefile(path):
                raise UserError(
                    f"{path} has the name of a built-in config, which Hydra would take instead. "
                    "Rename it."
                )
