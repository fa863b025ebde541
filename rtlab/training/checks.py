"""What is checked of a model before its fit, and of its predictions after it."""

import numpy as np

from rtlab.config.schema import Settings, Training
from rtlab.datamodules.splits import split_trials
from rtlab.errors import ImpossibleError, UserError
from rtlab.models.contract import FitContext, Model, Setup
from rtlab.models.forest_stage import new_model
from rtlab.runtime import console
from rtlab.training.memory import check_memory
from rtlab.trials.trials import Trials

_TRIALS_TO_CHECK = 128
_TRIALS_TO_PREDICT_ALONE = 16
# A prediction has changed if it moves by more than the sum of these shares of the predictions' SD
# and of its own size. Rounding differs with the size of a batch, and moves it by less.
_SHARE_OF_SD = 1e-2
_SHARE_OF_SIZE = 1e-5
# Rounding may also carry a rare trial over the threshold of a tree.
_MOST_CHANGED_SHARE = 0.1


def check_can_fit(trials: Trials, settings: Settings) -> None:
    """Refuse a split, model, size or setting of Lightning that cannot work, before long work."""
    plan = split_trials(trials, settings)
    with console.progress("Loading the model", None):
        model = new_model(settings, Setup())
        if any(settings.datamodule.augment.values()) and not model.learns_from_batches:
            raise ImpossibleError(
                f"datamodule.augment changes the batches of a network, and "
                f"model={settings.model.get('name')} has none. Drop it, or choose a network."
            )
        if settings.customises_lightning:
            from rtlab.models.networks.trainer import check_lightning_settings

            check_lightning_settings(FitContext.of(settings))
    check_memory(trials, plan, settings, model)


def check_predictions(model: Model, x: np.ndarray, classes: int, settings: Training) -> None:
    """Refuse a fitted model whose predictions for the validation inputs `x` break the contract.

    They must be finite, of the task's shape, and each must depend on its own row alone. The next
    row is the next trial's window, which may hold this trial's response.
    """
    x = x[:_TRIALS_TO_CHECK]
    name = f"model={settings.model.get('name')}"

    def predict(rows: np.ndarray) -> np.ndarray:
        return np.asarray(model.predict(x[rows]), float)

    rows = np.arange(len(x))
    outputs = predict(rows)
    wanted_shape = (len(x), classes) if classes else (len(x),)
    n_not_finite = np.sum(~np.isfinite(outputs))
    if outputs.shape != wanted_shape or n_not_finite > 0:
        raise UserError(
            f"{name} must predict finite values of shape {wanted_shape} for "
            f"task={settings.task.name}, but gave shape {outputs.shape}, "
            f"with {n_not_finite} not finite."
        )

    shuffled = np.random.default_rng(0).permutation(rows)
    alone = shuffled[:_TRIALS_TO_PREDICT_ALONE]
    tolerance = _SHARE_OF_SD * outputs.std(axis=0) + _SHARE_OF_SIZE * np.abs(outputs)
    for batches in ([shuffled], alone[:, None]):
        order = np.concatenate(batches)
        try:
            again = np.concatenate([predict(batch) for batch in batches])
        except (ValueError, RuntimeError, IndexError) as error:
            raise _depends_on_other_rows(name) from error
        is_same = again.shape == outputs[order].shape and (
            np.abs(again - outputs[order]) <= tolerance[order]
        )
        if 1 - np.mean(is_same) > _MOST_CHANGED_SHARE:
            raise _depends_on_other_rows(name)


def _depends_on_other_rows(name: str) -> UserError:
    return UserError(
        f"{name} is refused: its prediction for one trial depends on the other rows of the batch, "
        "or is random. Other rows hold later EEG, so that would be leakage.\n"
        "Make each row's prediction a function of that row alone: no statistics of the batch, no "
        "recurrence or attention along its first axis (batch_first=True), no dropout at prediction."
    )
