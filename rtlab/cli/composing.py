"""From the command line and the YAML files to typed settings."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from rtlab.cli.config_files import CONF, GROUPS, HOME, check_config_dir
from rtlab.cli.explaining import explain
from rtlab.cli.overrides import is_text, key_of, text_value
from rtlab.config.parse import build, plain
from rtlab.config.schema import Settings
from rtlab.errors import UserError, one_line
from rtlab.files import absolute

# Hydra's own ways to name the output folder.
_HYDRA_FOLDER_WORDS = ("hydra.run.dir=", "hydra.sweep.dir=")

# Any name passes in these groups: the class of their `_target_` checks it.
_CLASS_GROUPS = ("model.", "callbacks.", "optimizer.", "scheduler.")

# The model of conf/config.yaml needs a signal, so `data.features` brings a default of its own.
_DEFAULT_MODEL = "cnn3d"
_DEFAULT_MODEL_OF_TABLES = "ridge"


class Composer:
    """Lays words such as "model=ridge" over the YAML files, and those over the schema's defaults.

    `config_dir` is a folder of the user's own YAML files.
    """

    def __init__(self, config_dir: str | None = None) -> None:
        self.config_dir = absolute(config_dir) if config_dir else None
        if self.config_dir:
            check_config_dir(self.config_dir)

    def settings(self, words: Sequence[str]) -> Settings:
        """Every setting, with its name, type and range checked."""
        return build(Settings, self.values(words))

    def values(self, words: Sequence[str]) -> dict[str, Any]:
        """Every setting as nested plain values, not yet checked. `--cfg` prints these."""
        values = self._composed_values(words)
        if not values.get("data", {}).get("features"):
            return values
        # What a table needs goes first, so that the user's own words still win.
        typed_keys = {key_of(word) for word in words}
        table_words = [] if "datamodule" in typed_keys else ["datamodule=table"]
        has_default_model = values["model"].get("name") == _DEFAULT_MODEL
        if has_default_model and "model" not in typed_keys:
            table_words.append(f"model={_DEFAULT_MODEL_OF_TABLES}")
        return self._composed_values([*table_words, *words])

    def _composed_values(self, words: Sequence[str]) -> dict[str, Any]:
        config = self.config(words)
        values = _resolved(config)

        for word in words:
            if is_text(word):
                _set_text(values, word)

        for word in words:
            if word.startswith(_HYDRA_FOLDER_WORDS) and not values["output_dir"]:
                values["output_dir"] = OmegaConf.select(config, key_of(word))
        return values

    def given_data(self, words: Sequence[str]) -> dict[str, Any]:
        """The data settings that the words set, by name or through a preset."""
        data_values = self.values(words)["data"]
        defaults = plain(Settings())["data"]
        keys = [key_of(word) for word in words]
        typed_names = {key.split(".")[1] for key in keys if key.startswith("data.")}

        given = {}
        for name, value in data_values.items():
            if name in typed_names or value != defaults.get(name):
                given[name] = value
        return given

    def config(self, words: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Hydra's config for the words that Hydra reads, which leaves out paths and markers."""
        hydra_words = [_for_hydra(word) for word in words if not is_text(word)]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self.loader.load_configuration("config", hydra_words, mode)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            message = explain(error, hydra_words, self.loader.get_group_options)
            raise UserError(message) from None

    @cached_property
    def loader(self) -> ConfigLoaderImpl:
        """Hydra's loader. It looks in conf/, then beside it for sweeps/, then in `config_dir`."""
        _set_up_hydra()
        folders = [HOME]
        if self.config_dir:
            folders.append(self.config_dir)

        search_path = create_config_search_path(str(CONF))
        for folder in folders:
            search_path.prepend("rtlab", f"file://{folder}", SearchPathQuery(provider="schema"))
        return ConfigLoaderImpl(search_path)


def _set_up_hydra() -> None:
    """Hydra's process-wide state, which its launchers also copy to their workers."""
    version.setbase("1.3")
    setup_globals()
    ConfigStore.instance().store("rtlab_defaults", plain(Settings()), provider="rtlab")


def _for_hydra(word: str) -> str:
    """The word with the plus signs that Hydra wants."""
    for group in GROUPS:
        if word.startswith(f"+{group}="):  # conf/config.yaml has every group, so none is added
            return word.removeprefix("+")
    bare_word = word.lstrip("+")
    if bare_word.startswith(_CLASS_GROUPS):
        return f"++{bare_word}"
    return word


def _resolved(config: DictConfig) -> Any:
    """The config without Hydra's own part, as plain values with every ${...} filled in."""
    keys = [str(key) for key in config if key != "hydra"]
    try:
        without_hydra = OmegaConf.masked_copy(config, keys)
        return OmegaConf.to_container(without_hydra, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise UserError(f"A setting cannot be resolved: {one_line(error)}") from None


def _set_text(values: dict[str, Any], word: str) -> None:
    group, _, name = key_of(word).rpartition(".")
    if group:
        values[group][name] = text_value(word)
    else:
        values[name] = text_value(word)
