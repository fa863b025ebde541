"""What a methods paragraph calls each model and each representation."""

from collections.abc import Mapping
from typing import Any

from rtlab.config.schema import MODEL_KEYS
from rtlab.evaluation.wording import in_a_row

# By `model.name`. Any other model is called by its name and its class.
_MODELS = {
    "cascade": "a cascade of two binary neural networks (Chowdhury et al., 2020b)",
    "cnn1d": "a one-dimensional convolutional network (Chowdhury et al., 2020b)",
    "cnn3d": "a three-dimensional convolutional network (Chowdhury et al., 2021)",
    "eegnet": "EEGNet (Lawhern et al., 2018)",
    "ensemble": (
        "an ensemble of ridge regressions on log band powers, on tangent vectors "
        "(Barachant et al., 2012), on the power behind spatial filters (Dähne et al., 2014) and on "
        "any slow potentials, weighted by cross-validation within the training trials"
    ),
    "extra_trees": "a forest of extremely randomised trees",
    "fcnn": "a fully connected neural network (Chowdhury et al., 2020b)",
    "linear": "least-squares regression",
    "random_forest": "a random forest",
    "ridge": "ridge regression",
    "riemann": "ridge regression in the tangent space of covariances (Barachant et al., 2012)",
    "sgd": "a linear classifier, fitted by stochastic gradient descent on the hinge loss",
    "spatial": "a network of learned spatial filters, their log power and a linear layer",
    "svm": "a support vector machine with a radial basis kernel",
    "tree": "a decision tree",
}


def model_in_words(model: Mapping[str, Any]) -> str:
    """The model of the settings `model`, with the arguments that were given a value."""
    name = str(model.get("name"))
    words = _MODELS.get(name, f"the model {name} ({model.get('_target_')})")
    arguments = [
        f"{key} = {value}"
        for key, value in model.items()
        if key not in MODEL_KEYS and value is not None
    ]
    if arguments:
        words += f", with {in_a_row(arguments)}"
    return words
