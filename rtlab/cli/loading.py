"""Hydra's loader of configs, got without disturbing a Hydra program that calls rtlab."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import ClassVar

from hydra import initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf
from yaml import YAMLError

from rtlab.cli.config_files import SWEEPS, ConfigFiles
from rtlab.config.parse import plain
from rtlab.config.schema import Settings
from rtlab.errors import UserError, one_line
from rtlab.runtime.files import absolute

VERSION_BASE = "1.3"


class _ConfigDir(SearchPathPlugin):
    """Adds `--config-dir` to the search path, for which the Compose API has no argument."""

    folder: ClassVar[Path | None] = None  # set only while rtlab's own loader is made

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.folder:
            search_path.append("command-line", f"file://{self.folder}")


def make_loader(files: ConfigFiles) -> ConfigLoader:
    """It looks in conf/, then in `--config-dir`, then among the defaults and the sweeps."""
    register()
    job_name = JobRuntime().get("name")  # process-wide, so it is left as it is
    _ConfigDir.folder = absolute(files.config_dir) if files.config_dir else None
    try:
        with callers_hydra_aside():
            initialize_config_dir(str(files.main_folder), job_name, VERSION_BASE)
            return GlobalHydra.instance().config_loader()
    finally:
        _ConfigDir.folder = None


@contextmanager
def callers_hydra_aside() -> Iterator[None]:
    """A process holds one Hydra, and inside a user's own `@hydra.main` that one is theirs."""
    holder = GlobalHydra.instance()
    callers = holder.hydra
    holder.clear()
    try:
        yield
    finally:
        holder.clear()
        if callers is not None:
            holder.initialize(callers)


@cache
def register() -> None:
    """Store the typed defaults, and the files of sweeps/ as the group `sweeps`.

    With the folder above sweeps/ on the search path, all folders of a checkout would be groups.
    """
    Plugins.instance().register(_ConfigDir)
    store = ConfigStore.instance()
    store.store("rtlab_defaults", plain(Settings()), provider="rtlab")
    for path in sorted(SWEEPS.rglob("[!.]*.yaml")):  # not the ._NAME that macOS may add
        try:
            sweep = OmegaConf.load(path)
        except YAMLError as error:
            raise UserError(f"{path} is no valid YAML: {one_line(error)}") from None
        group = path.parent.relative_to(SWEEPS.parent).as_posix()
        store.store(path.stem, sweep, group, package="_global_", provider="rtlab")
