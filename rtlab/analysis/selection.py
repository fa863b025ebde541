"""The analyses that choose channels, a band or features."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.analysis.bench import Bench, Slice
from rtlab.analysis.conclusion import conclude, screened, smallest_that_holds, validated
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import Names, drop_correlated, eliminate, grow
from rtlab.datamodules.tasks import targets
from rtlab.errors import counted
from rtlab.models.classical.trees import RandomForest
from rtlab.representations.features import FEATURE_NAMES
from rtlab.representations.spectra import SPECTRAL_BANDS

_INFORMATION_BINS = 4


def _single_channels(bench: Bench) -> pd.DataFrame:
    names = list(bench.dataset.recipe.channels)
    return screened(bench, names, [Slice((name,)) for name in names])


def _from_steps(bench: Bench, ranking: pd.DataFrame, sets: list[Names]) -> Finding:
    """Choose the smallest set that holds the score, and put its channels first in the ranking."""
    steps = validated(bench, [Slice(names) for names in sets]).drop(columns="p_value")
    steps.insert(0, "channels", [" ".join(names) for names in sets])
    steps.insert(0, "count", [len(names) for names in sets])
    allowed = steps[steps["count"] <= max(bench.max_channels, steps["count"].min())]
    best = smallest_that_holds(allowed["val_r_partial"], allowed["count"], bench.noise)
    chosen, found = sets[best], bool(ranking["stands_out"].any())
    headline = f"{counted(len(chosen), 'channel')} hold{'s' * (len(chosen) == 1)} the score: {', '.join(chosen)}."
    finding = conclude(bench, ranking, Slice(chosen), "channel", headline)
    place = ranking["name"].map({name: index for index, name in enumerate(chosen)})
    ranking = ranking.assign(chosen=ranking["name"].isin(chosen) & found).iloc[
        place.fillna(np.inf).argsort(kind="stable")
    ]
    steps["chosen"] = (steps.index == best) & found
    return replace(
        finding,
        ranking=ranking.reset_index(drop=True),
        steps=steps,
        channels=chosen if found else (),
    )


def channels_grow(bench: Bench) -> Finding:
    recipe, ranking = bench.dataset.recipe, _single_channels(bench)
    positions = dict(zip(recipe.channels, recipe.positions, strict=True))
    sets = grow(
        positions,
        lambda sets: bench.scores([Slice(s) for s in sets]),
        bench.max_channels,
    )
    return _from_steps(bench, ranking, sets)


def _training_evidence(bench: Bench, x: np.ndarray) -> pd.DataFrame:
    """For each column of the training trials' `x`: a forest's importance, and its likeness to the label.

    Each recording's mean is taken out first, so that telling people apart counts for nothing.
    """
    trials, task = bench.table.iloc[bench.fold.train], bench.settings.task
    label, groups = (
        targets(trials["rt_ms"].to_numpy(), task).astype(float),
        trials["scan"].to_numpy(),
    )
    both = pd.DataFrame(np.c_[x, label]).rank(pct=True)
    both = (both - both.groupby(groups).transform("mean")).to_numpy(np.float32)
    x, label = both[:, :-1], both[:, -1]
    forest = RandomForest(n_estimators=200).estimator(0, bench.settings.seed).fit(x, label)
    cells = (
        (pd.DataFrame(both).rank(pct=True).to_numpy() * _INFORMATION_BINS)
        .clip(max=_INFORMATION_BINS - 0.5)
        .astype(int)
    )
    joint = np.array(
        [
            np.bincount(own * _INFORMATION_BINS + cells[:, -1], minlength=_INFORMATION_BINS**2)
            for own in cells.T[:-1]
        ]
    )
    joint = joint.reshape(-1, _INFORMATION_BINS, _INFORMATION_BINS) / len(x)
    apart = joint.sum(1, keepdims=True) * joint.sum(2, keepdims=True)
    return pd.DataFrame({
        "importance": forest.feature_importances_,
        "information_bits": (joint * np.log2((joint + 1e-12) / (apart + 1e-12))).sum((1, 2)),
        "correlation": np.abs(label @ x) / (np.linalg.norm(x, axis=0) * np.linalg.norm(label) + 1e-12),
    })  # fmt: skip


def _by_channel(bench: Bench) -> np.ndarray:
    """The training trials as (trials, channels, values)."""
    x = bench.dataset.x[bench.fold.train]
    return np.einsum("nbcc->ncb", x) if bench.dataset.recipe.kind == "covariance" else x


def channels_eliminate(bench: Bench) -> Finding:
    """Tree importance, mutual information and each channel's own score order the channels; elimination thins them."""
    names, ranking, x = bench.dataset.recipe.channels, _single_channels(bench), _by_channel(bench)
    evidence = _training_evidence(bench, x.reshape(len(x), -1)).groupby(
        np.repeat(names, x.shape[2])
    )
    ranking = ranking.join(
        evidence.agg({"importance": "sum", "information_bits": "max"}), on="name"
    )
    merit = ranking[["val_r_partial", "importance", "information_bits"]].rank().sum(axis=1)
    ranking = ranking.iloc[(-merit).argsort(kind="stable")].reset_index(drop=True)
    most = bench.max_channels
    sets = eliminate(
        tuple(ranking["name"][: 2 * most]),
        lambda sets: bench.scores([Slice(s) for s in sets]),
        bench.noise / 2,
    )
    sets += [sets[-1][:count] for count in range(min(most, len(sets[-1]) - 1), 0, -1)]
    everything = [tuple(ranking["name"])] * (len(names) > 2 * most)
    return _from_steps(bench, ranking, everything + sets)


def bands(bench: Bench) -> Finding:
    channels = bench.dataset.recipe.channels
    ranking = screened(
        bench, list(SPECTRAL_BANDS), [Slice(channels, band) for band in SPECTRAL_BANDS]
    )
    best = ranking["name"][0]
    return conclude(
        bench,
        ranking,
        Slice(channels, best),
        "band",
        f"The {best} band predicts single trials best.",
    )


def features(bench: Bench) -> Finding:
    """Kinds of feature, across the channels of `data.channels` or else those that elimination isolates."""
    channels, isolated = bench.dataset.recipe.channels, None
    if not bench.settings.data.channels:
        isolated = channels_eliminate(bench)
        channels = isolated.channels or tuple(isolated.ranking["name"][: bench.max_channels])
    x = bench.dataset.recipe.only_channels(bench.dataset.x, channels)[1][bench.fold.train]
    evidence = (
        _training_evidence(bench, x.reshape(len(x), -1))
        .groupby(np.tile(np.arange(x.shape[2]), x.shape[1]))
        .max()
    )
    centred = pd.DataFrame(
        (x - x.mean(0)).reshape(-1, x.shape[2]) / np.tile(x.std(0) + 1e-12, (len(x), 1)),
        columns=FEATURE_NAMES,
    )
    correlations = centred.corr().fillna(0)
    kept = drop_correlated(correlations.to_numpy(), evidence["correlation"].to_numpy())

    def piece(names: Names) -> Slice:
        return Slice(channels, kinds=tuple(sorted(map(FEATURE_NAMES.index, names))))

    names = [FEATURE_NAMES[index] for index in kept]
    ranking = screened(bench, names, [piece((name,)) for name in names])
    if (
        isolated and not isolated.channels
    ):  # channels picked from noise would make noise look significant
        ranking["stands_out"] = False
    ranking = ranking.join(
        evidence.set_axis(FEATURE_NAMES)[["information_bits", "correlation"]], on="name"
    )
    among = x[..., kept].reshape(len(x), -1)
    weights = (
        _training_evidence(bench, among)["importance"].groupby(np.tile(names, x.shape[1])).sum()
    )
    ranking["weight"] = ranking["name"].map(weights)
    order = tuple(ranking.sort_values("weight", ascending=False)["name"])
    left = eliminate(
        order, lambda sets: bench.scores([piece(own) for own in sets]), bench.noise / 2
    )[-1]
    ranking["kept"] = ranking["name"].isin(left)
    ranking = ranking.sort_values(["kept", "weight"], ascending=False, ignore_index=True)
    headline = (
        f"On {', '.join(channels[:8])}, {len(left)} of {len(FEATURE_NAMES)} kinds of feature are left; "
        f"{ranking['name'][0]} leads."
    )
    finding = conclude(bench, ranking, piece(left), "kind of feature", headline)
    twins = correlations.abs().drop(index=names)[names].idxmax(axis=1)
    dropped = pd.DataFrame(
        {
            "name": twins.index,
            "stands_out": False,
            "kept": False,
            "correlated_with": twins.to_numpy(),
        }
    )
    return replace(
        finding, ranking=pd.concat([ranking, dropped], ignore_index=True), correlations=correlations
    )
