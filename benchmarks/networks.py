"""The models' figures in docs/results.md and docs/papers.md, on simulated people.

    python -m benchmarks.networks [TABLE ...]

A cell is the mean over three seeds of what `rtlab train seed=SEED` gives with the row's settings.
That skips the tracking, the report, and the model that a run of several folds keeps.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, balanced_accuracy_score, log_loss, roc_auc_score

from rtlab.cli.composing import Composer
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.datamodules.splits import make_plan
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import score
from rtlab.models.contract import FitContext
from rtlab.reporting.data_summary import training_data
from rtlab.representations.dataset import Dataset
from rtlab.runtime import console
from rtlab.tasks import make_task
from rtlab.training.fit import fit_pipeline
from rtlab.trials.loading import answered_trials

SEEDS = (0, 1, 2)
NEW_PEOPLE = ("split=subject", "split.folds=5")
PAPERS_BINARY = ("experiment=sensors2020", "task=binary", "model=fcnn")
MODELS = [
    "ensemble",
    "spatial",
    "cnn3d",
    "cnn1d",
    "fcnn",
    "eegnet",
    "riemann",
    "random_forest",
    "ridge",
]

COHORTS = {
    "Default": [],
    "Weak effect": ["data.simulate.seed=1", "data.simulate.effect=0.5"],
}

# Each part of the procedure, and the setting that leaves it out.
PARTS = {
    "The loss within recordings": "trainer.within_recordings=false",
    "Log RT": "trainer.log_rt=false",
    "Smoothing": "trainer.smoothing_bins=0",
    "Weighing": "trainer.weigh_spectrum=false",
    "Noise": "trainer.spectrum_noise=0",
    "Swapped spectra": "trainer.swap_spectra=false",
}


def models() -> Iterator[list[str]]:
    """`r_within` of each model on each cohort."""
    yield ["Model", *COHORTS]
    for name in MODELS:
        scores = [
            mean_scores([*NEW_PEOPLE, f"model={name}", *cohort]) for cohort in COHORTS.values()
        ]
        yield [name, *(f"{cohort['r_within']:.2f}" for cohort in scores)]


def procedure() -> Iterator[list[str]]:
    """The scores of `fcnn`, the quickest network, without each part and without all."""
    yield ["Left out", "r_within", "rmse_ms"]
    left_out: dict[str, list[str]] = {"Nothing": []}
    left_out |= {part: [word] for part, word in PARTS.items()}
    left_out["All"] = list(PARTS.values())
    for part, words in left_out.items():
        scores = mean_scores([*NEW_PEOPLE, "model=fcnn", *words])
        yield [part, f"{scores['r_within']:.2f}", f"{scores['rmse_ms']:.1f}"]


def classes() -> Iterator[list[str]]:
    """The scores of a binary `fcnn`, with the procedure and without."""
    metrics = ["r_within", "roc_auc", "log_loss"]
    yield ["Left out", *metrics]
    for part, words in {"Nothing": [], "All": list(PARTS.values())}.items():
        scores = mean_scores([*NEW_PEOPLE, "model=fcnn", "task=binary", *words])
        yield [part, *(f"{scores[metric]:.3f}" for metric in metrics)]


def majority() -> Iterator[list[str]]:
    """A binary network under the Sensors paper's preset, beside the best that a model could do."""
    metrics = ["accuracy", "balanced_accuracy", "roc_auc"]
    yield ["Classifier", *metrics]
    for change in ([], ["balance=weights"], ["datamodule.scale=log"]):
        scores = mean_scores([*PAPERS_BINARY, *change])
        yield [" ".join(["fcnn", *change]), *(f"{scores[metric]:.2f}" for metric in metrics)]

    scores = pd.DataFrame([_scores_of_planted_state(seed) for seed in SEEDS]).mean()
    yield ["The planted state", *(f"{scores[metric]:.2f}" for metric in metrics)]


def mean_scores(words: Sequence[str]) -> pd.Series:
    """Each test metric, as the mean over the seeds."""
    return pd.DataFrame([scores_of([*words, f"seed={seed}"]) for seed in SEEDS]).mean()


def scores_of(words: Sequence[str]) -> dict[str, float]:
    """The metrics of all folds' test trials together."""
    settings, dataset = _prepared(words)
    task = make_task(settings.task)
    frames = []
    with console.silenced():
        for fold in make_plan(dataset.table, settings).folds:
            pipeline = fit_pipeline(dataset, fold, settings, FitContext.of(settings))
            predicted = pipeline.predict(dataset.windows, dataset.table, fold.test)
            frames.append(scored_frame(dataset.table, predicted, task, settings.data.rt_limits_ms))

    frame = pd.concat(frames).sort_index()
    scores = score(frame, task)
    if task.name == "binary":
        scores["log_loss"] = log_loss(frame["true_class"] == "slow", frame["p_slow"])
    return scores


def _scores_of_planted_state(seed: int) -> dict[str, float]:
    """Of a logistic regression on the state that the EEG only hints at."""
    settings, dataset = _prepared([*PAPERS_BINARY, f"seed={seed}"])
    (fold,) = make_plan(dataset.table, settings).folds
    state = dataset.table[["hidden_state"]].to_numpy()
    is_slow = dataset.table["rt_ms"].to_numpy() > settings.task.thresholds_ms[0]
    classifier = LogisticRegression().fit(state[fold.train], is_slow[fold.train])
    called_slow = classifier.predict(state[fold.test])
    return {
        "accuracy": accuracy_score(is_slow[fold.test], called_slow),
        "balanced_accuracy": balanced_accuracy_score(is_slow[fold.test], called_slow),
        "roc_auc": roc_auc_score(is_slow[fold.test], state[fold.test, 0]),
    }


def _prepared(words: Sequence[str]) -> tuple[Settings, Dataset]:
    settings = with_absolute_paths(Composer().settings(list(words)))
    with console.silenced():
        trials = answered_trials(settings.data, Path(settings.cache_dir))
        return settings, training_data(trials, settings)


TABLES = {"models": models, "procedure": procedure, "classes": classes, "majority": majority}


def main(names: Sequence[str]) -> None:
    """Print the named tables, each row as soon as it is measured."""
    unknown = set(names) - set(TABLES)
    if unknown:
        sys.exit(f"No table {', '.join(unknown)}. Choose from: {', '.join(TABLES)}.")
    for name in names:
        for cells in TABLES[name]():
            print(f"| {' | '.join(cells)} |", flush=True)
        print()


if __name__ == "__main__":
    main(sys.argv[1:] or list(TABLES))
