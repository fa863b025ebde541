"""`personalize=fit`: a model for each person, shrunk towards the model of the whole group.

A model's score is its RT in ms, or its log probability of each class. A person's is their level
(their mean RT, or the logarithm of their shares of the classes) plus a weighted sum of three
components, each centred on their training trials:

- the score of the group's model;
- the score of their own model;
- the mean score of other people's models, each times its least-squares slope on this person's
  training trials. A slope may be negative, so people who share a marker help each other even where
  its sign differs.

The three weights are the same for everyone, since one person's validation trials are too few to
choose them. They are non-negative stacking weights, fitted on the validation trials.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from rtlab.config.fitting import Trainer
from rtlab.errors import UserError, one_line
from rtlab.models.classical.base import divisor
from rtlab.models.contract import FitContext, Model, Part, Setup, State, nest, unnest
from rtlab.models.within import PRIOR_TRIALS

# A person with fewer training trials, or with fewer of a class, gets no model of their own.
MIN_TRIALS = 20
MIN_TRIALS_OF_CLASS = 3

# The share of a person's training trials on which their own model stops or chooses its settings.
_INNER_VAL_FRACTION = 0.2
# Where validation shows nothing, this weight keeps the order of the predictions.
_LEAST_WEIGHT = 0.005
_MOST_WEIGHT = 5  # in log odds per SD, where the classes are separable
# The weights are shrunk towards equal ones, as if by this many more validation trials.
_EQUAL_WEIGHTS_TRIALS = 30
# Each trial is predicted by at most this many other people's models, which bounds the cost.
_MOST_DONORS = 12
_LEAST_PROBABILITY = 1e-9

_COMPONENTS = 3
_GROUP = 0


class PersonalModels(Model):
    """The group's model and those of the people, all made by `make_member`.

    Attributes:
        group: The model of all training trials.
        subjects: The names of the people in the training trials, which number them from 0.
        own: The people's own models, by their numbers.
        state: Arrays with a row a person, and a last one for an unknown person. `levels` is
            (rows, scores), `centres` (rows, 2 + donors, scores), `slopes` (rows, donors) and
            `weights` (rows, 3). `donors` lists the people whose models serve the others, and
            `shares` is each component's share of the weight.
    """

    slope_is_cross_validated = True

    def __init__(self, make_member: Callable[[], Model]) -> None:
        self._make_member = make_member
        self.group = make_member()
        self.subjects: list[str] = []
        self.own: dict[int, Model] = {}
        self.state: State = {}
        self.learns_from_batches = self.group.learns_from_batches

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit all models on `train`, and the weights on `val`."""
        self.group.fit(train, val, context)
        names = train.subject_of_trial
        self.subjects = list(dict.fromkeys(names))
        people = self._numbers(names)
        self._fit_own_models(train, people, context)

        by_trial_count = sorted(self.own, key=lambda number: -np.sum(people == number))
        self.state = {"donors": np.array(by_trial_count[:_MOST_DONORS], int)}

        scores = self._member_scores(train.x, people)
        targets = _targets(train, context.classes)
        levels = _means_by(targets, people, train.weights, PRIOR_TRIALS)
        self.state["levels"] = np.log(levels) if context.classes else levels
        self.state["centres"] = _means_by(scores, people, train.weights)
        self.state["slopes"] = self._fit_slopes(scores[:, 2:], targets, train, people)
        self.state["weights"] = self._fit_weights(val, context.classes)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """For an unknown person, who gets the group's model and level."""
        return self.predict_for(x, [""] * len(x))

    def predict_for(self, x: np.ndarray, subjects: Sequence[str]) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities, given whose each trial is."""
        people = self._numbers(subjects)
        weighted = self.state["weights"][people, :, None] * self._components(x, people)
        scores = self.state["levels"][people] + weighted.sum(axis=1)
        is_regression = scores.shape[1] == 1
        return scores[:, 0] if is_regression else special.softmax(scores, axis=1)

    def summary(self) -> str:
        """A sentence on who has a model of their own, and on the weights."""
        if not self.own:
            return (
                f"Nobody has a model of their own, which needs {MIN_TRIALS} training trials, with "
                f"{MIN_TRIALS_OF_CLASS} of each class. Each gets the group's, at their own level."
            )
        group, own, others = self.state["shares"]
        return (
            f"{len(self.own)} of {len(self.subjects)} people have a model of their own. The "
            f"validation trials gave it {own:.0%} of the weight, the group's model {group:.0%}, "
            f"and other people's models {others:.0%}."
        )

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """As the group's model does."""
        return self.group.decide(probabilities)

    def set_up(self, setup: Setup) -> None:
        """The people's models get it when they are made."""
        super().set_up(setup)
        self.group.set_up(setup)

    def suits_one_core(self, trainer: Trainer) -> bool:
        """As the group's model does."""
        return self.group.suits_one_core(trainer)

    def uses_gpu(self, trainer: Trainer) -> bool:
        """As the group's model does."""
        return self.group.uses_gpu(trainer)

    def parameter_count(self) -> float:
        """That of all models."""
        return sum(model.parameter_count() for model in [self.group, *self.own.values()])

    def save(self) -> State:
        """The states of all models, and the people's names as the bytes of a JSON list."""
        people = {
            "names": np.frombuffer(json.dumps(self.subjects).encode(), np.uint8),
            "with_own_model": np.array(list(self.own), int),
        }
        own = {f"person_{number}": model.save() for number, model in self.own.items()}
        return nest(people=people, stacking=self.state, group=self.group.save(), **own)

    def load(self, state: State) -> None:
        """Take back what `save` gave."""
        self.subjects = json.loads(state["people/names"].tobytes())
        self.state = unnest(state, "stacking")
        self.group.load(unnest(state, "group"))
        self.own = {int(number): self._new_member() for number in state["people/with_own_model"]}
        for number, model in self.own.items():
            model.load(unnest(state, f"person_{number}"))

    def _new_member(self) -> Model:
        model = self._make_member()
        model.set_up(self._setup)
        return model

    def _numbers(self, subjects: Sequence[str]) -> np.ndarray:
        """(trials,) people's numbers. An unknown person's comes after the last."""
        numbers = {name: number for number, name in enumerate(self.subjects)}
        return np.array([numbers.get(name, len(numbers)) for name in subjects], int)

    def _fit_own_models(self, train: Part, people: np.ndarray, context: FitContext) -> None:
        """None sees a validation trial, which would bias the weights in its favour."""
        self.own = {}
        failure = None
        for number in range(len(self.subjects)):
            parts = _inner_parts(train.where(people == number), context.classes)
            if parts is None:
                continue
            model = self._new_member()
            # Only the group's learning curves are logged.
            stage = context.stage(f"person_{number}", context.classes)
            try:
                model.fit(*parts, replace(stage, log=lambda values, epoch: None, run=None))
            except (UserError, ValueError) as error:  # it suits the group's trials, but not these
                failure = one_line(error)
            else:
                self.own[number] = model
        if failure and not self.own:
            raise UserError(
                f"personalize=fit: the model cannot be fitted to any one person's trials "
                f"({failure}). Choose a smaller model, or drop personalize."
            )

    def _member_scores(self, x: np.ndarray, people: np.ndarray) -> np.ndarray:
        """(trials, 2 + donors, scores): of the group's model, the own one or 0, and the donors'."""
        group = _scores(self.group, x)
        own = np.zeros_like(group)
        for number in self.own.keys() & set(people.tolist()):
            own[people == number] = _scores(self.own[number], x[people == number])
        is_anyone_known = (people < len(self.subjects)).any()  # only they have slopes
        donors = [
            _scores(self.own[number], x) if is_anyone_known else np.zeros_like(group)
            for number in self.state["donors"]
        ]
        return np.stack([group, own, *donors], axis=1)

    def _components(self, x: np.ndarray, people: np.ndarray) -> np.ndarray:
        """(trials, 3, scores), as the module's docstring lists them."""
        centred = self._member_scores(x, people) - self.state["centres"][people]
        centred[~np.isin(people, list(self.own)), 1] = 0
        others = np.einsum("td,tds->ts", self.state["slopes"][people], centred[:, 2:])
        return np.stack([centred[:, 0], centred[:, 1], others], axis=1)

    def _fit_slopes(
        self, donor_scores: np.ndarray, targets: np.ndarray, train: Part, people: np.ndarray
    ) -> np.ndarray:
        """(people + 1, donors), within recordings. Nobody is their own donor."""
        donors = self.state["donors"]
        scores = _within_recordings(donor_scores, train)
        products = np.einsum("tds,ts->td", scores, _within_recordings(targets, train))
        squares = _means_by((scores**2).sum(axis=2), people, train.weights)
        slopes = _means_by(products, people, train.weights) / np.where(squares > 0, squares, np.inf)
        slopes[donors, np.arange(len(donors))] = 0
        slopes[-1] = 0
        return slopes / max(len(donors), 1)

    def _fit_weights(self, val: Part, classes: int) -> np.ndarray:
        """(people + 1, 3). For an unknown person, the group's weight is fitted alone."""
        people = self._numbers(val.subject_of_trial)
        components = _within_recordings(self._components(val.x, people), val)
        sds = np.sqrt(np.mean(components**2, axis=(0, 2)))
        sds[sds == 0] = np.inf
        standardised = components / sds[:, None]
        levels = self.state["levels"][people]

        weights = np.zeros((len(self.subjects) + 1, _COMPONENTS))
        weights[:, [_GROUP]] = stacking_weights(standardised[:, [_GROUP]], levels, val, classes)
        if self.own:
            weights[:-1] = stacking_weights(standardised, levels, val, classes) * np.isfinite(sds)
        self.state["shares"] = weights[0] / divisor(weights[0].sum())
        return weights / sds


def stacking_weights(scores: np.ndarray, levels: np.ndarray, val: Part, classes: int) -> np.ndarray:
    """(models,) weights ≥ 0 for (trials, models, scores) of unit SD, which add to `levels`.

    They have the least squared error or cross-entropy, with a penalty on their differences.
    """
    deviations_ms = _within_recordings(val.y.astype(float), val)
    unit = 1.0 if classes else divisor(deviations_ms.std())

    def loss(weights: np.ndarray) -> float:
        added = np.einsum("m,tms->ts", weights, scores)
        if classes:
            losses = -special.log_softmax(levels + added, axis=1)[np.arange(len(added)), val.y]
        else:
            losses = (deviations_ms / unit - added[:, 0]) ** 2 / 2
        penalty = _EQUAL_WEIGHTS_TRIALS * np.sum((weights - weights.mean()) ** 2) / 2
        return float(losses @ val.weights + penalty)

    count = scores.shape[1]
    weights = optimize.minimize(loss, np.zeros(count), bounds=[(0, _MOST_WEIGHT)] * count).x
    return unit * (weights if weights.max() > _LEAST_WEIGHT else np.full(count, _LEAST_WEIGHT))


def _within_recordings(values: np.ndarray, part: Part) -> np.ndarray:
    """(trials, ...) values less their recording's mean, whose shift says nothing about a trial."""
    _, recordings = np.unique(part.groups, return_inverse=True)
    return values - _means_by(values, recordings, part.weights)[recordings]


def _inner_parts(own: Part, classes: int) -> tuple[Part, Part] | None:
    """A person's first and last training trials, of each class. None if they have too few."""
    strata = own.y if classes else np.zeros(len(own.y), int)
    counts = np.bincount(strata, minlength=classes)
    if len(strata) < MIN_TRIALS or counts.min() < MIN_TRIALS_OF_CLASS:
        return None
    is_val = np.zeros(len(strata), bool)
    for stratum, count in enumerate(counts):
        val_count = max(1, round(_INNER_VAL_FRACTION * count))
        is_val[np.flatnonzero(strata == stratum)[-val_count:]] = True
    own = replace(own, weights=own.weights / own.weights.mean())
    return own.where(~is_val), own.where(is_val)


def _scores(model: Model, x: np.ndarray) -> np.ndarray:
    """(trials, 1) RTs in ms, or (trials, classes) log probabilities less their mean."""
    outputs = np.asarray(model.predict(x), float)
    if outputs.ndim == 1:
        return outputs[:, None]
    logs = np.log(outputs.clip(min=_LEAST_PROBABILITY))
    return logs - logs.mean(axis=1, keepdims=True)


def _targets(part: Part, classes: int) -> np.ndarray:
    """(trials, 1) RTs in ms, or (trials, classes) indicators."""
    return np.eye(classes)[part.y] if classes else part.y[:, None].astype(float)


def _means_by(
    values: np.ndarray, numbers: np.ndarray, weights: np.ndarray, prior_trials: float = 0
) -> np.ndarray:
    """The weighted mean of (trials, ...) values for each person's or recording's number from 0.

    The overall mean comes last. Each of the others has `prior_trials` more trials at that mean.
    """
    overall = np.average(values, axis=0, weights=weights)
    means = []
    for number in range(numbers.max() + 1):
        own = numbers == number
        total = np.tensordot(weights[own], values[own], 1) + prior_trials * overall
        means.append(total / (weights[own].sum() + prior_trials))
    return np.array([*means, overall])
