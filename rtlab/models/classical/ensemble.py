"""Stacked ridge regressions on band covariances, slow potentials and the window's end."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from scipy.special import softmax

from rtlab.models.classical.base import ArrayModel, divisor, flat
from rtlab.models.classical.riemann import reference_points, shrink, tangent_vectors
from rtlab.models.classical.stacking import Member, deviations, fit_member, stacking_weights
from rtlab.models.contract import FitContext, Part, State
from rtlab.representations.contract import chunks
from rtlab.representations.slow_potentials import (
    END_BANDS_HZ,
    covariances_and_slow,
    end_power,
    without_drifts,
)

# These keep a logarithm or a ratio finite, for a flat window or an RT of zero.
_LEAST_POWER = 1e-9
_LEAST_TRACE = 1e-12
_LEAST_RT_MS = 1

# The share of a recording's mean log power that stays in a member's inputs. More steadies a new
# person's level, and costs correlation within people. The level of the slow potentials is the
# amplifier's drift, which has no pattern to learn.
_POWER_LEVEL_SHARE = 0.3

# Past this many SDs, as with a drift that training did not show, the slow potentials' output grows
# only logarithmically. A clip would give all trials of a drifting recording the same output.
_SLOW_KNEE_SD = 2

# Keeps the order of the predictions where the held-out trials show nothing.
_LEAST_CORRELATION = 0.02

# The views of the covariances, in the order of the stored `weights`.
_COVARIANCE_VIEWS = ("power", "filtered", "tangent")


@dataclass(frozen=True)
class _Inputs:
    """Which columns of which view a member reads."""

    view: str
    columns: slice = field(default_factory=lambda: slice(None))

    def of(self, views: Mapping[str, np.ndarray]) -> np.ndarray:
        return views[self.view][:, self.columns]


@dataclass
class Ensemble(ArrayModel):
    """Ridge regressions on several views of a window, learned within recordings and stacked.

    The views are the channels' log band powers, the log power behind spatial filters, the tangent
    vectors and, if the input has them, the slow potentials and the log power at the window's end.
    Each band of the powers and tangent vectors has a member of its own, so that an effect in one
    band is not fitted among the noise of the others. The members' weighted sum is a trial's score,
    which a linear head turns into ms or classes.
    """

    shrinkage: Annotated[float, (1e-4, 1)] = 0.1

    slope_is_cross_validated = True
    input_copies = 2

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit the members on `train`; their weights and the head on its inner folds and `val`."""
        inputs, members = self._fit_members(
            replace(train, y=_member_target(train, context.classes))
        )

        val_views = self._views(val.x)
        val_outputs = [
            read.of(val_views) @ member.weights + member.bias
            for read, member in zip(inputs, members, strict=True)
        ]
        held_out = [member.held_out for member in members]
        unseen = Part(
            x=np.hstack([held_out, val_outputs]).T,
            y=np.concatenate([train.y, val.y]),
            weights=np.concatenate([train.weights, val.weights]),
            groups=np.concatenate([train.groups, val.groups]),
        )
        target = _member_target(unseen, context.classes)
        reads_covariances = np.array([read.view in _COVARIANCE_VIEWS for read in inputs])
        factors = stacking_weights(replace(unseen, y=target), by_default=reads_covariances)
        self.state |= _stacked_state(inputs, members, factors, val_views, unseen.x)

        # `_score` leaves out every bias but that of the slow potentials, and so must the head.
        biases = [
            0 if read.view == "slow" else member.bias
            for read, member in zip(inputs, members, strict=True)
        ]
        scored = replace(unseen, x=(unseen.x - biases) @ factors)
        if context.classes:
            self.state |= _class_head(scored, context.classes)
        else:
            self.state |= _ms_head(scored)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        outputs = self._score(x)[:, None] * self.state["slopes"] + self.state["biases"]
        is_regression = outputs.shape[1] == 1
        if is_regression:
            return outputs[:, 0]
        return softmax(outputs, axis=1)

    def _fit_members(self, train: Part) -> tuple[list[_Inputs], list[Member]]:
        """The members with what each reads. The references and filters start the state."""
        covariances, _ = covariances_and_slow(train.x)

        def filters(weights: np.ndarray) -> np.ndarray:
            return comodulation_filters(covariances, train.y, weights, self.shrinkage)

        self.state = {
            "references": reference_points(covariances, self.shrinkage),
            "filters": filters(train.weights),
        }
        views = self._views(train.x)

        def fit(read: _Inputs) -> Member:
            def features(weights: np.ndarray) -> np.ndarray:
                if read.view == "filtered":  # the filters see the target, so each fold has its own
                    return _filtered_log_power(covariances, filters(weights))
                return read.of(views)

            return fit_member(features, train, 0 if read.view == "slow" else _POWER_LEVEL_SHARE)

        inputs = _member_inputs(views, n_bands=covariances.shape[1])
        return inputs, [fit(read) for read in inputs]

    def _views(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Each view as (trials, columns), float32. The columns of a band lie together."""
        covariances, slow = covariances_and_slow(x)
        views = {
            "power": _flat_log(np.einsum("nbcc->nbc", covariances)),
            "filtered": _filtered_log_power(covariances, self.state["filters"]),
            "tangent": tangent_vectors(covariances, self.state["references"], self.shrinkage),
        }
        if slow.size:
            views["slow"] = flat(without_drifts(slow))
        if (at_end := end_power(x)).size:
            views["end"] = _flat_log(at_end.swapaxes(1, 2))
        return views

    def _score(self, x: np.ndarray) -> np.ndarray:
        """(trials,): the sum of the members' outputs, larger for a slower trial."""
        state = self.state
        views = self._views(x)
        score = np.hstack([views[name] for name in _COVARIANCE_VIEWS]) @ state["weights"]
        if "end_weights" in state:
            score += views["end"] @ state["end_weights"]
        if "slow_weights" in state:
            in_knees = views["slow"] @ state["slow_weights"] + state["slow_bias"]
            score += state["slow_voice"] * np.arcsinh(in_knees)  # its stacking weight
        return score


def _member_inputs(views: Mapping[str, np.ndarray], n_bands: int) -> list[_Inputs]:
    """A member for each band of a view, or for all of it. The powers have both, for ratios."""

    def by_band(view: str, count: int) -> list[_Inputs]:
        width = views[view].shape[1] // count
        return [_Inputs(view, slice(band * width, (band + 1) * width)) for band in range(count)]

    inputs = [_Inputs("power"), _Inputs("filtered"), *by_band("tangent", n_bands)]
    if n_bands > 1:
        inputs += by_band("power", n_bands)
    if "end" in views:
        inputs += by_band("end", len(END_BANDS_HZ))
    if "slow" in views:
        inputs.append(_Inputs("slow"))
    return inputs


def comodulation_filters(
    covariances: np.ndarray, target: np.ndarray, weights: np.ndarray, shrinkage: float
) -> np.ndarray:
    """(bands, channels, 2): the spatial filters whose power falls and rises most with the target.

    This is SPoC (Dähne et al., 2014), for a (trials,) target of zero mean and weights. Each
    covariance is scaled to unit trace first, so that no artefact or loud recording decides.
    """
    from scipy.linalg import eigh

    to_unit_trace = 1 / (np.einsum("nbcc->nb", covariances) + _LEAST_TRACE)

    def mean_covariance(trial_weights: np.ndarray) -> np.ndarray:
        factors = to_unit_trace * trial_weights[:, None]
        return np.einsum("nb,nbcd->bcd", factors, covariances) / weights.sum()

    plain_means = shrink(mean_covariance(weights), shrinkage)
    target_weighted_means = mean_covariance(weights * target)

    filters = []
    for target_weighted, plain in zip(target_weighted_means, plain_means, strict=True):
        _, eigenvectors = eigh(target_weighted, plain)  # in order of rising eigenvalue
        filters.append(eigenvectors[:, [0, -1]])
    return np.array(filters)


def _filtered_log_power(covariances: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """The log of wᵀCw for each filter w. The product would copy all covariances as float64."""
    powers = [((chunk @ filters) * filters).sum(axis=2) for chunk in chunks(covariances)]
    return _flat_log(np.concatenate(powers))


def _flat_log(power: np.ndarray) -> np.ndarray:
    return np.log(flat(power).clip(_LEAST_POWER)).astype(np.float32)


def _member_target(part: Part, classes: int) -> np.ndarray:
    """(trials,): the class's number or the log RT, less its recording's mean."""
    if classes:
        return deviations(part.y.astype(float), part.groups)
    log_rt = np.log(part.y.clip(_LEAST_RT_MS))
    return deviations(log_rt, part.groups)


def _stacked_state(
    inputs: list[_Inputs],
    members: list[Member],
    factors: np.ndarray,
    views: Mapping[str, np.ndarray],
    outputs: np.ndarray,
) -> State:
    """What `_score` reads, given the members' stacking weights and (trials, members) outputs."""
    state = {}
    weights = {name: np.zeros(view.shape[1]) for name, view in views.items()}
    for read, member, factor, output in zip(inputs, members, factors, outputs.T, strict=True):
        if read.view == "slow":
            knee = _SLOW_KNEE_SD * divisor(output.std())
            state["slow_weights"] = member.weights / knee
            state["slow_bias"] = np.array([member.bias / knee])
            state["slow_voice"] = np.array([factor * knee])
        else:
            weights[read.view][read.columns] += factor * member.weights
    state["weights"] = np.concatenate([weights[name] for name in _COVARIANCE_VIEWS])
    if "end" in weights:
        state["end_weights"] = weights["end"]
    return state


def _ms_head(scored: Part) -> State:
    """The line from the score, in `x`, to the RT.

    What the score differs between recordings is taken for noise, which flattens the line. It
    never falls, and never lies so flat that it loses the trials' order.
    """
    score = scored.x
    covariance = np.mean(deviations(score, scored.groups) * scored.y)
    least_covariance = _LEAST_CORRELATION * score.std() * scored.y.std()
    slope = max(covariance, least_covariance) / divisor(score.var())
    bias = scored.y.mean() - slope * score.mean()
    return {"slopes": np.array([slope]), "biases": np.array([bias])}


def _class_head(scored: Part, classes: int) -> State:
    """Linear discriminants on the score, which is in `x`: a slope and a bias a class.

    The classes' mean scores come from within recordings, and so keep the score's direction.
    """
    score = scored.x
    score_within = deviations(score, scored.groups)
    class_sizes = np.bincount(scored.y, scored.weights, classes)
    class_means = np.bincount(scored.y, scored.weights * score_within, classes) / class_sizes
    slopes = class_means / divisor(score.var())
    biases = np.log(class_sizes) - slopes * (score.mean() + class_means / 2)
    return {"slopes": slopes, "biases": biases}
