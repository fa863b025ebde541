"""From the command line and the YAML files to typed settings."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from rtlab.cli.config_files import ConfigFiles
from rtlab.cli.explaining import explain
from rtlab.cli.grammar import as_override, literal
from rtlab.cli.loading import make_loader
from rtlab.config.overrides import key_of
from rtlab.config.parse import build
from rtlab.config.schema import Settings
from rtlab.errors import UserError, one_line
from rtlab.runtime.files import absolute

# Hydra's own ways to name the output folder.
_FOLDER_KEYS = {RunMode.RUN: "hydra.run.dir", RunMode.MULTIRUN: "hydra.sweep.dir"}

# The model of conf/config.yaml needs a signal, so `data.features` brings a default of its own.
_DEFAULT_MODEL = "cnn3d"
_DEFAULT_MODEL_OF_TABLES = "ridge"


class Composer:
    """Lays words such as "model=ridge" over the YAML files, and those over the schema's defaults.

    `files` says where the user's own YAML files are.
    """

    def __init__(self, files: ConfigFiles | None = None) -> None:
        self.files = files or ConfigFiles()
        self.files.check()
        self.loader = make_loader(self.files)

    def settings(self, words: Sequence[str]) -> Settings:
        """Every setting, with its name, type and range checked."""
        return settings_of(self.config(words))

    def config(self, words: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Hydra's config, with its own part."""
        config = self._load(words, mode)
        if not resolved(config, "data.features"):
            return config

        # What a table needs goes first, so that the user's own words still win.
        typed_keys = {key_of(word) for word in words}
        table_words = [] if "datamodule" in typed_keys else ["datamodule=table"]
        has_default_model = resolved(config, "model.name") == _DEFAULT_MODEL
        if has_default_model and "model" not in typed_keys:
            table_words.append(f"model={_DEFAULT_MODEL_OF_TABLES}")
        return self._load([*table_words, *words], mode)

    def _load(self, words: Sequence[str], mode: RunMode) -> DictConfig:
        overrides = [as_override(word) for word in words]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self.loader.load_configuration(self.files.primary, overrides, mode)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise UserError(explain(error, words, self.loader.get_group_options)) from None
        except KeyError as error:
            raise UserError(f"hydra.job.env_copy names {error}, which is not set.") from None

    def output_dir(self, config: DictConfig, mode: RunMode) -> str | None:
        """The folder that `output_dir` names, or else `hydra.run.dir` or `hydra.sweep.dir`."""
        typed_keys = [key_of(word) for word in overrides_of(config)]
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
    return build(Settings, values)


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
