"""Checks of the settings of `rtlab analyze`, beyond those of training."""

from rtlab.config.checks.training import check_training
from rtlab.config.schema import (
    Settings,
)
from rtlab.errors import UserError, listing

_ANALYSES_OF_SIGNALS = ("channels_grow", "channels_eliminate", "bands", "horizon")
_ANALYSES_OF_WHOLE_RUNS = ("horizon", "power", "permutation", "learning_curve")
_LEAST_REPEATS = {"power": 5, "permutation": 5}


def check_analysis(settings: Settings) -> None:
    """Refuse settings with which `rtlab analyze` cannot work."""
    analysis = settings.analysis
    if analysis.name is None:
        raise UserError(
            "Add analysis=NAME: channels_grow, channels_eliminate, bands, features, subjects, "
            "horizon, power, permutation or learning_curve."
        )
    check_training(settings)
    if settings.init.run:
        raise UserError("An analysis fits each model from random weights. Drop init.run.")
    least_repeats = _LEAST_REPEATS.get(analysis.name, 1)
    if analysis.repeats < least_repeats:
        raise UserError(f"analysis={analysis.name} needs analysis.repeats={least_repeats} or more.")
    _check_analysed_input(analysis.name, settings.datamodule.name)
    if analysis.leads_s is not None and len(set(analysis.leads_s)) <= 1:
        raise UserError("analysis.leads_s needs two leads or more, such as [0,0.5,1].")
    if settings.contrast:
        raise UserError("contrast= belongs to `rtlab train`, `evaluate` and `score`. Drop it.")
    if analysis.name not in _ANALYSES_OF_WHOLE_RUNS:
        _check_compares_slices(settings)
    elif settings.posthoc.run:
        raise UserError(f"analysis={analysis.name} fits each model anew. Drop posthoc.run.")


def _check_compares_slices(settings: Settings) -> None:
    unfit_keys = []
    if settings.split.folds != 1:
        unfit_keys.append("split.folds")
    if settings.personalize != "none":
        unfit_keys.append("personalize")
    if settings.posthoc.run:
        unfit_keys.append("posthoc.run")
    if settings.datamodule.non_eeg:
        unfit_keys.append("datamodule.non_eeg")
    if unfit_keys:
        raise UserError(
            f"This analysis compares slices of the EEG on one split. Drop {listing(unfit_keys)}."
        )


def _check_analysed_input(analysis: str, datamodule: str) -> None:
    if datamodule == "table" and analysis in _ANALYSES_OF_SIGNALS:
        raise UserError(
            f"analysis={analysis} needs a signal, and data.features gives a table. "
            "analysis=features ranks its columns, and analysis=power works on it too."
        )
    if analysis == "features" and datamodule not in ("features", "bands", "table"):
        raise UserError(
            f"analysis=features ranks datamodule=features or bands, not {datamodule}. "
            "Use model=random_forest."
        )
