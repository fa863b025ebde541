"""What every model must do, on simulated recordings."""

import numpy as np
import pytest

from rtlab.cli.composing import Composer
from rtlab.config.checks import check_training
from rtlab.datamodules.splits import make_plan
from rtlab.errors import ImpossibleError
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.holm import holm
from rtlab.evaluation.metrics import score
from rtlab.models.contract import FitContext
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.tasks import make_task
from rtlab.training.fit import fit_pipeline
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, prepared

CLASSIFICATIONS = ["binary", "three_class", "extremes"]
EVERY_TASK = ["regression", *CLASSIFICATIONS]
TASKS_OF_MODEL = {
    "cnn3d": EVERY_TASK,
    "fcnn": EVERY_TASK,
    "cnn1d": EVERY_TASK,
    "eegnet": EVERY_TASK,
    "spatial": EVERY_TASK,
    "linear": EVERY_TASK,
    "ridge": EVERY_TASK,
    "svm": EVERY_TASK,
    "tree": EVERY_TASK,
    "random_forest": EVERY_TASK,
    "extra_trees": EVERY_TASK,
    "riemann": EVERY_TASK,
    "ensemble": EVERY_TASK,
    "sgd": CLASSIFICATIONS,
    "cascade": ["three_class"],
}
NETWORKS = {"cnn3d", "fcnn", "cnn1d", "eegnet", "spatial", "cascade"}
FORESTS = {"random_forest", "extra_trees"}
THRESHOLDS_MS = {
    "regression": "[]",
    "binary": "[400]",
    "three_class": "[350,450]",
    "extremes": "[350,450]",
}
CASES_WITH_OPTIONS = [
    ("cascade", "three_class", "model.backbone=fcnn balance=train"),
    ("fcnn", "regression", "posthoc=rf"),
    ("svm", "regression", "datamodule=periodogram"),
    ("svm", "regression", "datamodule=cuboid"),
    ("svm", "regression", "datamodule=covariance"),
    ("svm", "regression", "datamodule=waveform"),
    ("ensemble", "regression", "datamodule.slow_potentials=false"),
    ("spatial", "regression", "datamodule.slow_potentials=false"),
    ("riemann", "regression", "datamodule.slow_potentials=true"),
    ("cnn3d", "regression", "personalize=history balance=weights"),
    ("tree", "binary", "datamodule.non_eeg=true"),
]


def contract_cases():
    """Every model with each of its tasks, and some with options."""
    cases = []
    for name, tasks in TASKS_OF_MODEL.items():
        for task in tasks:
            cases.append((name, task, ""))

    for name, task, options in cases + CASES_WITH_OPTIONS:
        marks = [pytest.mark.slow] if name in NETWORKS else []
        yield pytest.param(name, task, options, marks=marks)


def fit(name, task, *words):
    """The pipeline of a model for a task, with its dataset and its fold."""
    thresholds = f"task.thresholds_ms={THRESHOLDS_MS[task]}"
    settings, dataset = prepared(f"model={name}", f"task={task}", thresholds, *words)
    check_training(settings)
    (fold,) = make_plan(dataset.table, settings).folds
    context = FitContext.of(settings)
    pipeline = fit_pipeline(dataset, fold, settings, context)
    return pipeline, dataset, fold


def test_every_model_has_a_case_with_all_of_its_tasks():
    configured = {path.stem for path in (ROOT / "conf/model").glob("*.yaml")}
    assert set(TASKS_OF_MODEL) == configured - {
        "torch",
        "lightning",
        "sklearn",
    }  # test_own_parts.py

    for name, tasks in TASKS_OF_MODEL.items():
        for task in set(EVERY_TASK) - set(tasks):
            with pytest.raises(ImpossibleError):
                check_training(Composer().settings([f"model={name}", f"task={task}"]))


@pytest.mark.parametrize(("name", "task", "options"), list(contract_cases()))
def test_the_contract(name, task, options, cache, tmp_path):
    words = [*SMALL, FEW_CHANNELS, *options.split(), "trainer.max_epochs=1", f"cache_dir={cache}"]
    if name in FORESTS:
        words.append("model.n_estimators=20")
    pipeline, dataset, fold = fit(name, task, *words)
    predicted = pipeline.predict(dataset.windows, dataset.table, fold.test)
    assert predicted["eeg_score"].nunique() > 1
    assert predicted.notna().all().all()

    save_pipeline(pipeline, tmp_path / "model")
    loaded = load_pipeline(tmp_path / "model")
    assert loaded.predict(dataset.windows, dataset.table, fold.test).equals(predicted)

    score_alone = loaded.predict(dataset.windows, dataset.table, fold.test[3:4])["eeg_score"]
    score_among_others = predicted["eeg_score"].iloc[3]
    np.testing.assert_allclose(score_alone, score_among_others, rtol=1e-4, atol=1e-5)

    if task == "regression":
        assert predicted.eval("100 <= lower_ms <= predicted_ms <= upper_ms <= 1000").all()
        assert predicted["p_lapse"].between(0, 1).all()
    else:
        probabilities = predicted.filter(regex="^p_")
        np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-6)


def scores_of_every_model(effect, cache):
    """Each model's test metrics for its first task, where an effect of this size was planted."""
    words = [
        "data.simulate.subjects=8",
        "data.simulate.trials=100",
        "data.simulate.sfreq_hz=100",
        f"data.simulate.effect={effect}",
        "data.window_s=1.5",
        "data.channels=[CP3,P3]",
        "split.test_fraction=0.35",
        "trainer.max_epochs=8",
        f"cache_dir={cache}",
    ]
    scores = {}
    for name, tasks in TASKS_OF_MODEL.items():
        pipeline, dataset, fold = fit(name, tasks[0], *words)
        settings = pipeline.settings
        predicted = pipeline.predict(dataset.windows, dataset.table, fold.test)
        frame = scored_frame(
            dataset.table, predicted, make_task(settings.task), settings.data.rt_limits_ms
        )
        scores[name] = score(frame, make_task(settings.task))
    return scores


def corrected_p_values(scores):
    return holm(np.array([metrics["p_value"] for metrics in scores.values()]))


@pytest.mark.slow
def test_every_model_finds_a_planted_effect(cache):
    scores = scores_of_every_model(2, cache)
    weakest_r = min(metrics["r_partial"] for metrics in scores.values())
    assert weakest_r > 0.2, scores
    assert corrected_p_values(scores).max() < 0.05, scores


@pytest.mark.slow
def test_no_model_invents_an_effect(cache):
    scores = scores_of_every_model(0, cache)
    assert corrected_p_values(scores).min() > 0.05, scores
