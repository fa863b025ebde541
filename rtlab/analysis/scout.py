"""A quick model that tries the many candidates of a search, before the run's own tries the few."""

from dataclasses import replace

from rtlab.config.fitting import Posthoc
from rtlab.config.schema import Settings
from rtlab.models.classical.ridge import Ridge, best_ridge
from rtlab.models.classical.stacking import deviations
from rtlab.models.contract import FitContext, Part, State

# A line through these can follow a band's power. One through covariances or waveforms cannot.
_READABLE = ("periodogram", "cuboid", "features")


class Scout(Ridge):
    """Ridge regression within recordings, which is where `r_partial` scores it."""

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        train_within = replace(train, x=deviations(train.x, train.groups))
        val_within = replace(val, x=deviations(val.x, val.groups))
        return best_ridge(train_within, val_within, context.classes, self.alpha)


def scout_settings(settings: Settings) -> Settings | None:
    """The same with the scout as their model, or None if it is not wanted or cannot serve."""
    if not settings.analysis.scout or settings.datamodule.name not in _READABLE:
        return None
    model = {"_target_": f"{__name__}.{Scout.__name__}", "name": "ridge"}
    return replace(settings, model=model, posthoc=Posthoc())
