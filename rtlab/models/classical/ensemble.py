"""Three views of the band covariances and one of the slow potentials, stacked."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy.special import softmax

from rtlab.models.classical.base import ArrayModel, divisor, flat
from rtlab.models.classical.riemann import reference_points, shrink, tangent_vectors
from rtlab.models.classical.stacking import Member, deviations, fit_member, voices
from rtlab.models.contract import FitContext, Part, State
from rtlab.representations.slow_potentials import covariances_and_slow, without_drifts

# These keep a logarithm or a ratio finite, for a flat window or an RT of zero.
_LEAST_POWER = 1e-9
_LEAST_TRACE = 1e-12
_LEAST_RT_MS = 1

# How much of a recording's level of power a member must learn to pass over. More steadies a new
# person's level, and costs correlation within people. The level of the slow potentials is the
# amplifier's drift, which has no pattern to learn.
_POWER_LEVEL_SHARE = 0.3

# Past this many SDs, as with a drift that training did not show, the slow potentials' output grows
# only logarithmically. A clip would give all trials of a drifting recording the same output.
_SLOW_KNEE_SD = 2

# Keeps the order of the predictions where the held-out trials show nothing.
_LEAST_CORRELATION = 0.02

# They come first, before that of the slow potentials.
_POWER_MEMBERS = 3


@dataclass
class Ensemble(ArrayModel):
    """Ridge regressions on band covariances and slow potentials, learned within recordings.

    The members read the channels' log band powers, the log power behind spatial filters, the
    tangent vectors, and the slow potentials if the input has them. Their weighted sum is a trial's
    score, which a head turns into ms or classes.
    """

    shrinkage: Annotated[float, (1e-4, 1)] = 0.1

    slope_is_cross_validated = True

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit the members on `train`; their voices and the head on its held-out folds and `val`."""
        within = replace(train, y=_member_target(train, context.classes))
        members = self._fit_members(within)

        val_views = self._views(val.x)
        val_outputs = [
            view @ member.weights + member.bias
            for view, member in zip(val_views, members, strict=True)
        ]
        held_out = [member.held_out for member in members]
        unseen = Part(
            x=np.hstack([held_out, val_outputs]).T,
            y=np.concatenate([train.y, val.y]),
            weights=np.concatenate([train.weights, val.weights]),
            groups=np.concatenate([train.groups, val.groups]),
        )
        target = _member_target(unseen, context.classes)
        reads_power = np.arange(len(members)) < _POWER_MEMBERS
        factors = voices(replace(unseen, y=target), by_default=reads_power)
        self.state |= _voiced_weights(members, factors, unseen.x)

        power_bias = factors[reads_power] @ [member.bias for member in members[:_POWER_MEMBERS]]
        scored = replace(unseen, x=unseen.x @ factors - power_bias)  # as `_score` gives it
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

    def _fit_members(self, train: Part) -> list[Member]:
        """In the order of `_views`, whose references and filters start the state."""
        covariances, _ = covariances_and_slow(train.x)

        def filters(weights: np.ndarray) -> np.ndarray:
            return comodulation_filters(covariances, train.y, weights, self.shrinkage)

        def refiltered(weights: np.ndarray) -> np.ndarray:
            return _filtered_log_power(covariances, filters(weights))

        self.state = {
            "references": reference_points(covariances, self.shrinkage),
            "filters": filters(train.weights),
        }
        channel_power, _, tangents, *slow = self._views(train.x)
        members = [
            fit_member(lambda _: channel_power, train, _POWER_LEVEL_SHARE),
            fit_member(refiltered, train, _POWER_LEVEL_SHARE),  # the filters see the target
            fit_member(lambda _: tangents, train, _POWER_LEVEL_SHARE),
        ]
        if slow:
            members.append(fit_member(lambda _: slow[0], train, level_share=0))
        return members

    def _views(self, x: np.ndarray) -> list[np.ndarray]:
        """The (trials, inputs) array of each member, float32."""
        covariances, slow = covariances_and_slow(x)
        views = [
            _flat_log(np.einsum("nbcc->nbc", covariances)),
            _filtered_log_power(covariances, self.state["filters"]),
            tangent_vectors(covariances, self.state["references"], self.shrinkage),
        ]
        if slow.size:
            views.append(flat(without_drifts(slow)))
        return views

    def _score(self, x: np.ndarray) -> np.ndarray:
        """(trials,): the sum of the members' outputs, larger for a slower trial."""
        state = self.state
        views = self._views(x)
        score = np.hstack(views[:_POWER_MEMBERS]) @ state["weights"]
        if "slow_weights" in state:
            in_knees = views[-1] @ state["slow_weights"] + state["slow_bias"]
            score += state["slow_voice"] * np.arcsinh(in_knees)
        return score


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
    return _flat_log(((covariances @ filters) * filters).sum(axis=2))  # wᵀCw for each filter w


def _flat_log(power: np.ndarray) -> np.ndarray:
    return np.log(flat(power).clip(_LEAST_POWER)).astype(np.float32)


def _member_target(part: Part, classes: int) -> np.ndarray:
    """(trials,): the class's number or the log RT, less its recording's mean."""
    if classes:
        return deviations(part.y.astype(float), part.groups)
    log_rt = np.log(part.y.clip(_LEAST_RT_MS))
    return deviations(log_rt, part.groups)


def _voiced_weights(members: list[Member], factors: np.ndarray, outputs: np.ndarray) -> State:
    """What `_score` reads, given each member's voice and their (trials, members) outputs."""
    weights = [factor * member.weights for factor, member in zip(factors, members, strict=True)]
    state = {"weights": np.concatenate(weights[:_POWER_MEMBERS])}
    if len(members) > _POWER_MEMBERS:
        knee = _SLOW_KNEE_SD * divisor(outputs[:, -1].std())
        state["slow_weights"] = members[-1].weights / knee
        state["slow_bias"] = np.array([members[-1].bias / knee])
        state["slow_voice"] = np.array([factors[-1] * knee])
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
