"""The model and its fitting in a methods section, from the settings that took effect."""

from collections.abc import Mapping
from typing import Any

from rtlab.config.schema import MODEL_KEYS, Training
from rtlab.evaluation.wording import in_a_row
from rtlab.models.classical.base import ArrayModel
from rtlab.models.contract import make_model
from rtlab.models.personal import MIN_TRIALS
from rtlab.representations.recipe import Recipe
from rtlab.tasks import Task

_LOSSES = {
    "hybrid": "the hybrid loss, 1 − r plus the relative squared error (Chowdhury et al., 2021)",
    "squared": "the squared error",
    "cross_entropy": "the cross-entropy",
}
# The settings of a network that the sentence on its training gives.
_TRAINING_KEYS = ("lr", "weight_decay", "loss")

# By `model.name`. Any other model is called by its name and its class.
_MODELS = {
    "cascade": "a cascade of two binary neural networks (Chowdhury et al., 2020b)",
    "cnn1d": "a one-dimensional convolutional network (Chowdhury et al., 2020b)",
    "cnn3d": "a three-dimensional convolutional network (Chowdhury et al., 2021)",
    "eegnet": "EEGNet (Lawhern et al., 2018)",
    "ensemble": (
        "an ensemble of ridge regressions on log band powers, on tangent vectors "
        "(Barachant et al., 2012), on the power behind spatial filters (Dähne et al., 2014) and on "
        "any slow potentials and power at the window's end, weighted by cross-validation within "
        "the training trials"
    ),
    "extra_trees": "a forest of extremely randomised trees",
    "fcnn": "a fully connected neural network (Chowdhury et al., 2020b)",
    "lightning": "a PyTorch Lightning module",
    "linear": "least-squares regression",
    "random_forest": "a random forest",
    "ridge": "ridge regression",
    "riemann": "ridge regression in the tangent space of covariances (Barachant et al., 2012)",
    "sgd": "a linear classifier, fitted by stochastic gradient descent on the hinge loss",
    "sklearn": "a scikit-learn estimator",
    "spatial": "a network of learned spatial filters, their log power and a linear layer",
    "svm": "a support vector machine with a radial basis kernel",
    "torch": "a PyTorch module",
    "tree": "a decision tree",
}


def model_sentences(settings: Training, recipe: Recipe, task: Task) -> list[str]:
    """The model, its input, how it was fitted, and what followed it."""
    sentences = [
        f"To predict {task.target_in_words} we used {model_in_words(settings.model)}.",
        f"Its input was {recipe.representation.description}.",
    ]
    if settings.datamodule.non_eeg:
        sentences.append("It also read the foreperiod, and the participant's and trial's numbers.")
    model = make_model(settings.model)
    # An Estimator is told by its name, since importing skops would take every run a second.
    is_classical = isinstance(model, ArrayModel) or settings.model.get("name") == "sklearn"
    if model.learns_from_batches:
        sentences += _network_training(settings, recipe, task)
    elif is_classical and settings.trainer.within_recordings:
        sentences.append("Differences between recordings were removed from what it learned from.")
    return sentences + _balancing(settings) + _later_stages(settings, task)


def model_in_words(model: Mapping[str, Any]) -> str:
    """The model of the settings `model`, with the arguments that were given a value."""
    name = str(model.get("name"))
    words = _MODELS.get(name, f"the model {name} ({model.get('_target_')})")
    unlisted = (*MODEL_KEYS, *(_TRAINING_KEYS if "lr" in model else ()))
    arguments = _arguments({key: value for key, value in model.items() if key not in unlisted})
    return f"{words}, with {in_a_row(arguments)}" if arguments else words


def _network_training(settings: Training, recipe: Recipe, task: Task) -> list[str]:
    trainer = settings.trainer
    schedule = f"in batches of {trainer.batch_size} for up to {trainer.max_epochs} epochs"
    stopping = settings.callbacks.get("early_stopping")
    if stopping:
        patience = stopping.get("patience", trainer.patience)
        schedule += f", with early stopping after {patience} without progress"
    sentences = [f"It was trained {schedule}, and the best epoch on validation trials was kept."]
    if settings.split.val_fraction == 0:
        sentences = [f"It was trained {schedule}, on all trials that were not tested."]
    if settings.init.run:
        freeze = settings.init.freeze
        frozen = "all but its last layer" if freeze is True else in_a_row(freeze or ["no layer"])
        sentences.append(f"It started from the weights of an earlier fit, with {frozen} frozen.")
    if settings.datamodule.augment:
        augmentations = [_call(each) for each in settings.datamodule.augment.values() if each]
        sentences.append(f"Training batches were augmented by {in_a_row(augmentations)}.")
    if "module" in settings.model:
        return [*sentences, "The module defined its own loss and optimizer."]

    model = make_model(settings.model)
    defaults = {key: getattr(model, key, None) for key in ("lr", "weight_decay")}
    optimizer = _call(defaults | settings.optimizer)
    scheduler = f", with the scheduler {_call(settings.scheduler)}" if settings.scheduler else ""
    # Under a post-hoc stage, the network is a classifier whatever the task.
    is_classifier = bool(task.classes) or settings.posthoc.name != "none"
    loss = getattr(model, "loss", None)
    if not isinstance(loss, Mapping):
        loss = _LOSSES["cross_entropy" if is_classifier else str(loss)]
    sentences.append(f"{optimizer} minimised {_call(loss)}{scheduler}.")

    departures = _departures(settings, recipe, is_classifier)
    if departures:
        sentences.append(
            f"Unlike in the published procedure (Chowdhury et al., 2021), {'; '.join(departures)}."
        )
    return sentences


def _departures(settings: Training, recipe: Recipe, is_classifier: bool) -> list[str]:
    """Those of the six additions to the papers' procedure that applied to this network."""
    trainer = settings.trainer
    has_spectrum = recipe.representation.frequency_axis is not None
    applied = {
        "the loss compared trials within recordings, and the output was rescaled afterwards": (
            trainer.within_recordings
        ),
        "the loss was taken on log RT": trainer.log_rt and not is_classifier,
        f"spectra were smoothed by a Gaussian with an SD of {trainer.smoothing_bins:g} bins": (
            has_spectrum and trainer.smoothing_bins
        ),
        "each frequency and channel was weighted by its correlation with the training targets": (
            has_spectrum and trainer.weigh_spectrum
        ),
        f"noise of {trainer.spectrum_noise:g} SDs was added to the spectra in training": (
            has_spectrum and trainer.spectrum_noise
        ),
        "each training trial got the mean spectrum of a random recording in place of its own": (
            has_spectrum and trainer.swap_spectra
        ),
    }
    return [clause for clause, applies in applied.items() if applies]


def _balancing(settings: Training) -> list[str]:
    if settings.balance == "none":
        return []
    if settings.balance == "weights":
        return ["Training trials were weighted to balance the outcomes."]
    which = "Training" if settings.balance == "train" else "All"
    return [f"{which} trials were thinned to balance the outcomes."]


def _later_stages(settings: Training, task: Task) -> list[str]:
    sentences = []
    posthoc = settings.posthoc
    if posthoc.name == "rf":
        regressor = _call(posthoc.estimator or f"a random forest of {posthoc.n_estimators} trees")
        sentences.append(
            f"It classified each RT as over {posthoc.threshold_ms:g} ms or not, and for each class "
            f"{regressor} then gave the RT."
        )
    if settings.personalize == "fit":
        sentences.append(
            f"It was fitted to the whole group, and to each participant with at least {MIN_TRIALS} "
            "training trials. A prediction was the participant's mean plus a weighted sum of the "
            "group's model, their own, and other participants' models, each of those scaled by its "
            "slope on the participant's training trials. The three weights were non-negative, the "
            "same for everyone, and fitted on the validation trials."
        )
    if settings.personalize == "history":
        sentences.append("Its output was added to a prediction from the participant's earlier RTs.")
    elif settings.split.val_fraction and task.calibrate and task.calibration_in_words:
        sentences.append(task.calibration_in_words)
    return sentences


def _call(value: object) -> str:
    """A `_target_` with its arguments, as "AdamW (lr = 0.001)". Any other value stays as it is."""
    if not isinstance(value, Mapping) or "_target_" not in value:
        return str(value)
    name = str(value["_target_"]).rpartition(".")[2]
    arguments = _arguments({key: each for key, each in value.items() if key != "_target_"})
    return f"{name} ({', '.join(arguments)})" if arguments else name


def _arguments(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_call(value)}" for key, value in settings.items() if value is not None]
