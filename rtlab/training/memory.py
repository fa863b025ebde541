"""Whether a fit has the memory that it needs, judged before any signal is read."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rtlab.config.schema import Settings
from rtlab.config.signal import Datamodule
from rtlab.datamodules.splits import Plan
from rtlab.errors import UserError
from rtlab.models.contract import Model
from rtlab.representations.dataset import choose_recipe
from rtlab.representations.recipe import Recipe
from rtlab.runtime.resources import free_memory_bytes
from rtlab.trials.trials import Trials

_BYTES_PER_VALUE = 4
_BYTES_PER_GB = 1e9
# The models with the smallest inputs, and what each reads.
_SMALLER_MODELS = {
    "cnn3d": Datamodule("cuboid"),
    "ensemble": Datamodule("covariance", slow_potentials=True, window_end=True, regions=32),
}
# Advice leaves this share of the memory for the report, and for the error of the estimate.
_SPARE_SHARE = 0.3


def check_memory(trials: Trials, plan: Plan, settings: Settings, model: Model) -> None:
    """Refuse a fit whose inputs, as often as the model copies them, exceed the free memory."""
    from rtlab.models.classical.ensemble import Ensemble

    cache_dir = Path(settings.cache_dir)
    recipe = choose_recipe(trials, settings.preprocess, settings.datamodule, cache_dir)[0]
    largest = plan.final or plan.folds[0]
    fitted_trials = len(largest.train) + len(largest.val)
    needed_bytes = fitted_trials * _input_bytes(recipe) * model.input_copies
    free_bytes = free_memory_bytes()
    if needed_bytes <= free_bytes:
        return

    usable_bytes = (1 - _SPARE_SHARE) * free_bytes
    trials_that_fit = int(len(trials.kept) * usable_bytes / needed_bytes)
    remedies = [f"at most {trials_that_fit:,} trials, by data.path or data.exclude"]
    if any(recipe.positions):
        for name, datamodule in _SMALLER_MODELS.items():
            other = replace(recipe, datamodule=datamodule).with_regions()
            copies = Ensemble.input_copies if name == "ensemble" else Model.input_copies
            fits = fitted_trials * _input_bytes(other) * copies <= usable_bytes
            if fits and other.can_read(recipe.sfreq):
                remedies.append(f"model={name} with its own datamodule, on all trials")
    raise UserError(
        f"model={settings.model.get('name')} needs {needed_bytes / _BYTES_PER_GB:.3g} GB of memory "
        f"for {len(trials.kept):,} trials as datamodule={recipe.datamodule.name}, and "
        f"{free_bytes / _BYTES_PER_GB:.3g} GB are free. "
        f"Ask for more memory, or use what fits: {'; or '.join(remedies)}."
    )


def _input_bytes(recipe: Recipe) -> int:
    """Of one trial as the model gets it."""
    return recipe.arrange(np.zeros((1, *recipe.shape), np.float32)).size * _BYTES_PER_VALUE
