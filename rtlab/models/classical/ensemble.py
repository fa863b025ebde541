"""Three views of the band covariances, each learned within recordings, and averaged."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from rtlab.models.classical.base import ArrayModel, divisor, flat, softmax
from rtlab.models.classical.ridge import best_ridge
from rtlab.models.classical.riemann import reference_points, shrink, tangent_vectors
from rtlab.models.contract import FitContext, Part, State

# These keep a logarithm or a ratio finite, for a flat window or an RT of zero.
_LEAST_POWER = 1e-9
_LEAST_TRACE = 1e-12
_LEAST_RT_MS = 1


@dataclass
class Ensemble(ArrayModel):
    """The mean of three ridge regressions on (trials, bands, channels, channels) covariances.

    The members read the channels' log band powers, the log power behind spatial filters, and the
    tangent vectors. Together they give a trial one score, which a head turns into ms or classes.
    """

    shrinkage: Annotated[float, (1e-4, 1)] = 0.1

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit the views and members on `train`. `val` sets each member's penalty and voice."""
        train_target = _member_target(train, context.classes)
        val_target = _member_target(val, context.classes)
        self.state = {
            "references": reference_points(train.x, self.shrinkage),
            "filters": comodulation_filters(train.x, train_target * train.weights, self.shrinkage),
        }

        train_views = self._views(train.x)
        val_views = self._views(val.x)
        members = []
        for train_view, val_view in zip(train_views, val_views, strict=True):
            member_train = replace(train, x=deviations(train_view, train.groups), y=train_target)
            member_val = replace(val, x=deviations(val_view, val.groups), y=val_target)
            members.append(_fit_member(member_train, member_val))
        self.state["weights"] = np.concatenate(members).astype(float)

        scored_train = replace(train, x=self._score(train_views))
        if context.classes:
            scored_val = replace(val, x=self._score(val_views))
            self.state |= _class_head(scored_train, scored_val, context.classes)
        else:
            self.state |= _ms_head(scored_train)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        score = self._score(self._views(x))
        outputs = score[:, None] * self.state["slopes"] + self.state["biases"]
        is_regression = outputs.shape[1] == 1
        if is_regression:
            return outputs[:, 0]
        return softmax(outputs)

    def _views(self, covariances: np.ndarray) -> list[np.ndarray]:
        """The (trials, inputs) array of each member, float32."""
        filters = self.state["filters"]
        channel_power = np.einsum("nbcc->nbc", covariances)
        filtered_power = ((covariances @ filters) * filters).sum(axis=2)  # wᵀCw for each filter w
        return [
            _flat_log(channel_power),
            _flat_log(filtered_power),
            tangent_vectors(covariances, self.state["references"], self.shrinkage),
        ]

    def _score(self, views: list[np.ndarray]) -> np.ndarray:
        """(trials,): the sum of the members' outputs, larger for a slower trial."""
        return np.hstack(views) @ self.state["weights"]


def deviations(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(trials, ...) values less the mean of their recording, which `groups` numbers.

    Otherwise a model spends itself on telling a few people apart.
    """
    centred = values.copy()
    for group in np.unique(groups):
        in_group = groups == group
        centred[in_group] -= values[in_group].mean(axis=0)
    return centred


def comodulation_filters(
    covariances: np.ndarray, target: np.ndarray, shrinkage: float
) -> np.ndarray:
    """(bands, channels, 2): the spatial filters whose power falls and rises most with the target.

    This is SPoC (Dähne et al., 2014), for a (trials,) target of zero mean. Each covariance is
    scaled to unit trace first, so that no artefact or loud recording decides.
    """
    from scipy.linalg import eigh

    n_trials = len(covariances)
    to_unit_trace = 1 / (np.einsum("nbcc->nb", covariances) + _LEAST_TRACE)

    def mean_covariance(trial_weights: np.ndarray) -> np.ndarray:
        factors = to_unit_trace * trial_weights[:, None]
        return np.einsum("nb,nbcd->bcd", factors, covariances) / n_trials

    plain_means = shrink(mean_covariance(np.ones(n_trials)), shrinkage)
    target_weighted_means = mean_covariance(target)

    filters = []
    for target_weighted, plain in zip(target_weighted_means, plain_means, strict=True):
        _, eigenvectors = eigh(target_weighted, plain)  # in order of rising eigenvalue
        filters.append(eigenvectors[:, [0, -1]])
    return np.array(filters)


def _flat_log(power: np.ndarray) -> np.ndarray:
    return np.log(flat(power).clip(_LEAST_POWER)).astype(np.float32)


def _member_target(part: Part, classes: int) -> np.ndarray:
    """(trials,): the class's number or the log RT, less its recording's mean."""
    if classes:
        return deviations(part.y.astype(float), part.groups)
    log_rt = np.log(part.y.clip(_LEAST_RT_MS))
    return deviations(log_rt, part.groups)


def _fit_member(train: Part, val: Part) -> np.ndarray:
    """(inputs,) ridge weights, whose output has unit SD on `val`: members get equal voices."""
    ridge = best_ridge(train, val, classes=0, alpha=None)
    weights = ridge["weights"][:, 0]
    output_sd = (val.x @ weights).std()
    if output_sd == 0:
        return np.zeros_like(weights)
    return weights / output_sd


def _ms_head(train: Part) -> State:
    """The line from the score, in `x`, to the RT. Its slope is from within recordings, and ≥ 0."""
    score = deviations(train.x, train.groups)
    rt_ms = deviations(train.y, train.groups)
    slope = max(score @ rt_ms, 0) / divisor(score @ score)
    bias = train.y.mean() - slope * train.x.mean()
    return {"slopes": np.array([slope]), "biases": np.array([bias])}


def _class_head(train: Part, val: Part, classes: int) -> State:
    """Linear discriminants on the score, which is in `x`: a slope and a bias a class.

    The classes' mean scores come from within recordings, and so keep the score's direction.
    """
    score = np.concatenate([train.x, val.x])
    labels = np.concatenate([train.y, val.y])
    weights = np.concatenate([train.weights, val.weights])
    score_within = np.concatenate([deviations(part.x, part.groups) for part in (train, val)])

    class_sizes = np.bincount(labels, weights, classes)
    class_means = np.bincount(labels, weights * score_within, classes) / class_sizes
    slopes = class_means / divisor(score.var())
    biases = np.log(class_sizes) - slopes * (score.mean() + class_means / 2)
    return {"slopes": slopes, "biases": biases}
