"""From the command line and the YAML files to typed settings."""

import re
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from rtlab.cli.overrides import is_text, split_word, text_value
from rtlab.config.parse import build, flatten, plain
from rtlab.config.schema import Settings
from rtlab.errors import UserError, did_you_mean, listing
from rtlab.files import absolute

_PACKAGE = Path(__file__).parents[1]
HOME = (
    _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent
)  # an installed wheel, or the checkout
_GROUPS = [*sorted(path.name for path in (HOME / "conf").iterdir() if path.is_dir()), "sweeps"]


def register() -> None:
    """Hydra's process-wide state, which its launchers also copy to their workers."""
    version.setbase("1.3")
    setup_globals()
    ConfigStore.instance().store("rtlab_defaults", plain(Settings()), provider="rtlab")


class Composer:
    def __init__(self, config_dir: str | None = None) -> None:
        self.config_dir = absolute(config_dir) if config_dir else None
        if self.config_dir and not self.config_dir.is_dir():
            raise UserError(f"--config-dir: {self.config_dir} is no folder.")
        for path in self.config_dir.glob("*/*.yaml") if self.config_dir else ():
            name = path.relative_to(path.parents[1])
            if any(
                own.exists() and not own.samefile(path)
                for own in (HOME / "conf" / name, HOME / name)
            ):
                raise UserError(
                    f"{path} has the name of a built-in config, which Hydra would take instead. Rename it."
                )

    @cached_property
    def loader(self) -> ConfigLoaderImpl:
        register()
        search_path = create_config_search_path(str(HOME / "conf"))
        for folder in filter(None, (HOME, self.config_dir)):
            search_path.prepend("rtlab", f"file://{folder}", SearchPathQuery(provider="schema"))
        return ConfigLoaderImpl(search_path)

    def config(self, words: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """Hydra's config for the words that Hydra reads."""
        own = [word for word in words if not is_text(word)]
        own = [re.sub(r"^\+(?=(%s)=)" % "|".join(_GROUPS), "", word) for word in own]  # noqa: UP031
        own = [
            "++" + word if word.startswith("model.") else word for word in own
        ]  # the model's class checks these
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self.loader.load_configuration("config", own, mode)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise UserError(self._explain(error, own)) from None

    def _explain(self, error: Exception, words: Sequence[str]) -> str:
        known = [*flatten(plain(Settings())), *_GROUPS]
        for key, value in map(split_word, words):
            options = (
                self.loader.get_group_options(key) if key in (*_GROUPS, "hydra/launcher") else []
            )
            if isinstance(error, MissingConfigException) and options and value not in options:
                if key == "data" and Path(value).exists():
                    return f"data={value} names a preset. For recordings, write data.path={value}"
                return f"{key}={value} does not exist.{did_you_mean(value, options)} Choose from: {listing(options, 30)}."
            if (
                key not in known
                and not key.startswith(("model.", "hydra"))
                and f"'{key}'" in str(error)
            ):
                close = [name for name in known if name.endswith(f".{key.rpartition('.')[2]}")]
                hint = did_you_mean(key, known) or (f" Did you mean {close[0]}?" if close else "")
                return f"There is no setting {key}.{hint} `rtlab train --cfg` lists them all."
        if isinstance(error, OverrideParseException):
            return f"{error.override} cannot be read. Write a list as [a,b], and quote other text: \"NAME='TEXT'\"."
        lines = str(error).strip().splitlines()
        if "Ambiguous value" in lines[0]:
            return f"{lines[0]}. For a list write [a,b]; for a sweep add -m."
        return "\n".join(lines[:4])

    def values(self, words: Sequence[str]) -> dict[str, Any]:
        config = self.config(words)
        try:
            own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
            values: Any = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
        except OmegaConfBaseException as error:
            raise UserError(
                f"A setting cannot be resolved: {' '.join(str(error).split())}"
            ) from None
        for word in filter(is_text, words):
            group, _, name = split_word(word)[0].rpartition(".")
            (values[group] if group else values)[name] = text_value(word)
        for word in words:  # Hydra's own way to name the folder
            if word.startswith(("hydra.run.dir=", "hydra.sweep.dir=")) and not values["output_dir"]:
                values["output_dir"] = OmegaConf.select(config, split_word(word)[0])
        return values

    def settings(self, words: Sequence[str]) -> Settings:
        return build(Settings, self.values(words))

    def given_data(self, words: Sequence[str]) -> dict[str, Any]:
        """The data settings that the words set, by name or through a preset."""
        values, defaults = self.values(words)["data"], plain(Settings())["data"]
        named = {key.split(".")[1] for key, _ in map(split_word, words) if key.startswith("data.")}
        return {
            key: value
            for key, value in values.items()
            if key in named or value != defaults.get(key)
        }
