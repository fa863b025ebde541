"""Where the YAML files are: rtlab's, and the user's own."""

from dataclasses import dataclass
from pathlib import Path

from rtlab.errors import UserError
from rtlab.runtime.files import absolute


def _find_home() -> Path:
    """The folder that holds conf/ and sweeps/: rtlab/configs in a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    if (package / "configs").is_dir():
        return package / "configs"
    return package.parent


HOME = _find_home()
CONF = HOME / "conf"
SWEEPS = HOME / "sweeps"

# The names that choose a file, as `model=ridge` chooses conf/model/ridge.yaml.
_CONF_GROUPS = sorted(path.name for path in CONF.iterdir() if path.is_dir())
GROUPS = (*_CONF_GROUPS, "sweeps")


@dataclass(frozen=True)
class ConfigFiles:
    """What Hydra's `--config-dir`, `--config-path` and `--config-name` say, as typed."""

    config_dir: str | None = None  # searched after conf/
    config_path: str | None = None  # searched in place of conf/
    config_name: str | None = None  # read in place of config.yaml

    @property
    def main_folder(self) -> Path:
        """The folder that is searched first."""
        return absolute(self.config_path or CONF)

    @property
    def primary(self) -> str:
        """The name of the file that composing starts from."""
        return self.config_name or "config"

    def flags(self) -> list[str]:
        """The arguments that say the same again."""
        flags = []
        for name, value in vars(self).items():
            if value:
                flags += [f"--{name.replace('_', '-')}", value]
        return flags

    def check(self) -> None:
        """Refuse a folder that is missing, or that has a file which Hydra would pass over."""
        if not self.main_folder.is_dir():
            raise UserError(f"--config-path: {self.main_folder} is no folder.")
        if not self.config_dir:
            return
        folder = absolute(self.config_dir)
        if not folder.is_dir():
            raise UserError(f"--config-dir: {folder} is no folder.")

        for path in folder.glob("*/*.yaml"):
            name = path.relative_to(folder)
            for built_in in (self.main_folder / name, HOME / name):
                if built_in.exists() and not built_in.samefile(path):
                    raise UserError(
                        f"{path} has the name of a built-in config, which Hydra would take "
                        "instead. Rename it."
                    )
