"""From the command line and the YAML files to typed settings."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from hydra import initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from rtlab.cli.config_files import GROUPS, SWEEPS, ConfigFiles
from rtlab.cli.explaining import explain
from rtlab.config.overrides import is_text, key_of, literal, sets_text, split_override, text_value
from rtlab.config.parse import build, plain
from rtlab.config.schema import Settings
from rtlab.errors import UserError, one_line
from rtlab.runtime.files import absolute
from rtlab.tracking.run_folder import present_paths

VERSION_BASE = "1.3"

# Any name passes in these groups: the class of their `_target_` checks it.
_CLASS_GROUPS = (
    "model.",
    "callbacks.",
    "optimizer.",
    "scheduler.",
    "metrics.",
    "posthoc.estimator",
    "datamodule.augment.",
    "datamodule.transform.",
    "datamodule.bands.",
)

# Hydra's own ways to name the output folder.
_FOLDER_KEYS = {RunMode.RUN: "hydra.run.dir", RunMode.MULTIRUN: "hydra.sweep.dir"}

# The model of conf/config.yaml needs a signal, so `data.features` brings a default of its own.
_DEFAULT_MODEL = "cnn3d"
_DEFAULT_MODEL_OF_TABLES = "ridge"


class Composer:
    """Composes overrides such as "model=ridge", the YAML files and the schema's defaults.

    `files` says where the user's own YAML files are.
    """

    def __init__(self, files: ConfigFiles | None = None) -> None:
        self.files = files or ConfigFiles()
        self.files.check()
        self.loader = _make_loader(self.files)
        self.first_overrides = _overrides_to_repeat_a_run(self.files)

    def settings(self, overrides: Sequence[str]) -> Settings:
        """Every setting, with its name, type and range checked."""
        return settings_of(self.config(overrides))

    def config(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Hydra's config, with its own part."""
        config = self._load(overrides, mode)
        if not resolved(config, "data.features"):
            return config

        # What a table needs goes first, so that the user's own overrides still win.
        typed_keys = {key_of(override) for override in overrides}
        table_overrides = [] if "datamodule" in typed_keys else ["datamodule=table"]
        has_default_model = resolved(config, "model.name") == _DEFAULT_MODEL
        if has_default_model and "model" not in typed_keys:
            table_overrides.append(f"model={_DEFAULT_MODEL_OF_TABLES}")
        return self._load([*table_overrides, *overrides], mode)

    def _load(self, overrides: Sequence[str], mode: RunMode) -> DictConfig:
        rewritten = [*self.first_overrides, *map(in_hydra_grammar, overrides)]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                config = self.loader.load_configuration(self.files.primary, rewritten, mode)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise UserError(explain(error, overrides, self.loader.get_group_options)) from None
        except KeyError as error:
            raise UserError(f"hydra.job.env_copy names {error}, which is not set.") from None
        config.hydra.runtime.cwd = literal(Path.cwd())
        return config

    def output_dir(self, config: DictConfig, mode: RunMode) -> str | None:
        """The folder that `output_dir` names, or else `hydra.run.dir` or `hydra.sweep.dir`."""
        typed_keys = [key_of(override) for override in overrides_of(config)]
        typed_folder_keys = [key for key in typed_keys if key in _FOLDER_KEYS.values()]
        for key in ("output_dir", _FOLDER_KEYS[mode], *typed_folder_keys):
            folder = resolved(config, key)
            if folder:
                self._check_keeps_config(absolute(str(folder)))
                return str(folder)
        return None

    def _check_keeps_config(self, folder: Path) -> None:
        """The config.yaml of a run names that run's own folder."""
        if folder == self.files.main_folder:
            raise UserError(
                f"This would replace the run in {folder}, whose config it reads. "
                "Add output_dir=ANOTHER_FOLDER, or output_dir=null."
            )


def settings_of(config: DictConfig) -> Settings:
    """The config without Hydra's own part, with every ${...} filled in, and checked."""
    keys = [str(key) for key in config if key != "hydra"]
    with resolving(config):
        values = {key: _plain(config[key]) for key in keys}
    settings = build(Settings, values)
    if not settings.metrics:
        return settings

    from rtlab.tasks import with_metric_directions  # it imports NumPy and pandas

    return replace(settings, metrics=with_metric_directions(settings.task, settings.metrics))


def resolved(config: DictConfig, key: str) -> Any:
    """One value of the config, with every ${...} filled in, or None if it has none."""
    with resolving(config):
        return OmegaConf.select(config, key)


def overrides_of(config: DictConfig) -> list[str]:
    """The overrides that the config was composed with, in Hydra's grammar and unresolved."""
    overrides: Any = OmegaConf.to_container(config.hydra.overrides)
    return [*overrides["hydra"], *overrides["task"]]


def place(config: DictConfig, folder: Path) -> None:
    """Make `folder` the config's output folder, under rtlab's name for that and under Hydra's."""
    with open_dict(config):
        config.output_dir = literal(folder)
    config.hydra.run.dir = literal(folder)
    config.hydra.runtime.output_dir = literal(folder)


def _plain(value: Any) -> Any:
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


@contextmanager
def resolving(config: DictConfig) -> Iterator[None]:
    """Let ${hydra:...} read this config, as it would inside a job."""
    holder = HydraConfig.instance()
    earlier = holder.cfg
    holder.set_config(config)
    try:
        yield
    except OmegaConfBaseException as error:
        raise UserError(f"A setting cannot be resolved: {one_line(error)}") from None
    finally:
        holder.cfg = earlier
        OmegaConf.set_readonly(config.hydra, False)


def in_hydra_grammar(override: str) -> str:
    """The override with the quotes and the plus signs that Hydra's grammar requires."""
    if is_text(override):
        return _text_override(override)
    key, value = split_override(override)
    if sets_text(override) and os.path.lexists(value):  # a path that looks like an interpolation
        return _path_override(key, value)
    if sets_text(override) and not _parses(
        override
    ):  # such as "data.path=${oc.env:HOME}/my eeg (2)"
        return _text_override(override)

    for group in GROUPS:
        if override.startswith(f"+{group}="):  # conf/config.yaml has every group, so none is added
            return override.removeprefix("+")
    bare_override = override.lstrip("+")
    if bare_override.startswith(_CLASS_GROUPS):
        return f"++{bare_override}"
    return override


def quoted(text: str) -> str:
    """Text as the value of an override."""
    return QuotedString(text, Quote.single).with_quotes()


def _overrides_to_repeat_a_run(files: ConfigFiles) -> list[str]:
    """Where composing starts from a run's folder: its paths of today, and no logs of Hydra's."""
    paths = present_paths(files.main_folder)
    if not paths or files.primary.removesuffix(".yaml") != "config":
        return []
    overrides = [_path_override(key, path) for key, path in paths.items()]
    return [
        *overrides,
        "hydra/hydra_logging=none",
        "hydra/job_logging=none",
        "hydra.output_subdir=null",
    ]


def _path_override(key: str, path: str | None) -> str:
    return f"++{key}={quoted(literal(path)) if path else 'null'}"


def _text_override(override: str) -> str:
    key = key_of(override)
    if override.startswith("+"):  # the setting exists already, unless it was deleted
        key = f"++{key}"
    value = text_value(override)
    if value is None:
        return f"{key}=null"
    if isinstance(value, str):
        return f"{key}={quoted(value)}"
    items = ",".join(quoted(item) for item in value)
    return f"{key}=[{items}]"


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_override(override)
    except HydraException:
        return False
    return True


class _ConfigDir(SearchPathPlugin):
    """Adds `--config-dir` to the search path, for which the Compose API has no argument."""

    folder: ClassVar[Path | None] = None  # set only while rtlab's own loader is made

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.folder:
            search_path.append("command-line", f"file://{self.folder}")


def _make_loader(files: ConfigFiles) -> ConfigLoader:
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
