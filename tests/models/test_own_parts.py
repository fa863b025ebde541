"""A user's module, estimator, loss, augmentation and metric, through the whole fit."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch
from sklearn.linear_model import Ridge
from sklearn.metrics import median_absolute_error

import rtlab
from rtlab.cli.composing import Composer
from rtlab.datamodules.splits import make_plan
from rtlab.errors import UserError
from rtlab.models.contract import FitContext
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.training.checks import check_can_fit
from rtlab.training.fit import fit_pipeline
from tests.helpers import FEW_CHANNELS, QUICK, SMALL, prepared

pytestmark = pytest.mark.slow
OWN = "tests.models.own_parts"
TORCH = ["model=torch", f"model.net._target_={OWN}.Line"]
LIGHTNING = [
    "model=lightning",
    f"model.module._target_={OWN}.OwnSteps",
    f"model.module.net._target_={OWN}.Line",
]
RIDGE = ["model=sklearn", "model.estimator={_target_: sklearn.linear_model.Ridge, alpha: 500}"]
BINARY = ["task=binary", "task.thresholds_ms=[420]"]


@pytest.fixture
def fit(cache):
    """Gives the pipeline, and a function from a pipeline to its test predictions."""

    def fit_model(*overrides):
        data = [*SMALL, FEW_CHANNELS, f"cache_dir={cache}", "trainer.max_epochs=2"]
        settings, dataset = prepared(*data, *overrides)
        check_can_fit(dataset.trials, settings)
        (fold,) = make_plan(dataset.table, settings).folds
        pipeline = fit_pipeline(dataset, fold, settings, FitContext.of(settings))
        return pipeline, lambda fitted: fitted.predict(dataset.windows, dataset.table, fold.test)

    return fit_model


@pytest.mark.parametrize(
    "overrides",
    [
        [*TORCH, "model.net.activation._target_=torch.nn.Tanh", "trainer.precision=16-mixed"],
        [*TORCH, *BINARY, "model.loss._target_=torch.nn.CrossEntropyLoss"],
        ["model=fcnn", "model.loss={_target_: torch.nn.functional.l1_loss}"],
        ["model=eegnet", "trainer.precision=64-true"],
        ["model=cnn3d", "trainer.precision=bf16-true"],
        LIGHTNING,
        [*LIGHTNING, "task=lapse"],
        [*LIGHTNING, "model.module._target_=rtlab.RTModule"],
        [*RIDGE, "balance=weights"],
        ["model=sklearn", "model.estimator._target_=sklearn.svm.LinearSVC", *BINARY],
        ["model=sklearn", "model.estimator._target_=sklearn.tree.DecisionTreeClassifier", *BINARY],
        [
            "model=linear",
            f"model._target_={OWN}.Nested",
            "model.inner._target_=sklearn.linear_model.Ridge",
        ],
    ],
    ids=" ".join,
)
def test_a_stored_model_predicts_as_the_fitted_one(fit, overrides):
    pipeline, predict = fit(*overrides)
    save_pipeline(pipeline, Path("model"))
    scores = predict(pipeline)["eeg_score"]

    assert scores.nunique() > 1
    np.testing.assert_allclose(predict(load_pipeline(Path("model")))["eeg_score"], scores)


def test_a_constructor_gets_the_sizes_that_it_names(fit):
    pipeline, _ = fit(*TORCH, "datamodule=waveform")
    channels = ["Fz", "C3", "CP3", "P3", "P4", "O2"]
    assert pipeline.model._layers.body.given == ((6, 128), 1, 6, 128, 128, channels)


def test_a_modules_own_step_runs_on_the_training_subjects_alone(fit):
    pipeline, _ = fit(*LIGHTNING, "model.module.notes=notes.txt")
    lines = [line.split() for line in Path("notes.txt").read_text().splitlines()]

    assert pipeline.model._layers.steps > 0
    assert len({subject for line in lines for subject in line[1:]}) == len(pipeline.subjects) == 4


def test_an_estimator_is_fitted_to_the_trials_of_the_public_datamodule(fit, cache):
    plain = ["trainer.within_recordings=false", "task.calibrate=false"]
    pipeline, predict = fit(*RIDGE, *plain)
    data = rtlab.TrialDataModule(
        *SMALL, FEW_CHANNELS, "datamodule=periodogram", f"cache_dir={cache}"
    )
    x, y = (torch.cat(values) for values in zip(*data.train_dataloader(), strict=True))
    x_test = torch.cat([batch.x for batch in data.test_dataloader()])

    expected = Ridge(500).fit(x.flatten(1), y).predict(x_test.flatten(1))
    np.testing.assert_allclose(predict(pipeline)["predicted_ms"], expected, atol=0.05)
    parts = [data.train_dataloader(), data.val_dataloader(), data.test_dataloader()]
    subjects = [torch.cat([batch.subjects for batch in part]).unique().tolist() for part in parts]
    assert sorted(number for part in subjects for number in part) == list(range(6))
    assert {data.subjects[number] for number in subjects[2]} == set(data.test_trials["subject"])


def test_an_augmentation_changes_the_fit_and_not_a_prediction(fit):
    plain, predict = fit(*TORCH)
    augmented, _ = fit(*TORCH, "datamodule.augment.drop._target_=torch.nn.Dropout")
    assert not predict(augmented).equals(predict(plain))
    assert predict(augmented).equals(predict(augmented))


def test_the_forest_stage_takes_its_settings(fit):
    pipeline, _ = fit("model=ridge", "posthoc=rf", "posthoc.n_estimators=7", "posthoc.max_depth=2")
    state = pipeline.model.save()
    assert (len(state["fast/roots"]), state["slow/depth"][0]) == (7, 2)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=torch"], "Add model.net._target_="),
        (["model=torch", "model.net._target_=nowhere.Net"], "cannot be imported"),
        ([*TORCH, "model.net.activaton=null"], "Did you mean activation"),
        (
            [
                "model=torch",
                f"model.net={{_target_: {OWN}.OwnSteps, net: {{_target_: {OWN}.Line}}}}",
            ],
            "Use model=lightning",
        ),
        (["model=lightning", f"model.module._target_={OWN}.Line"], "use model=torch"),
        ([*LIGHTNING, f"model.module._target_={OWN}.Forgetful"], "parameters or buffers"),
        (["model=sklearn", f"model.estimator._target_={OWN}.NextRow"], "other rows"),
        (["model=sklearn", f"model.estimator._target_={OWN}.BatchMean"], "other rows"),
        ([*RIDGE, *BINARY], "must be a classifier"),
        ([*RIDGE, "datamodule.augment.drop._target_=torch.nn.Dropout"], "has none"),
        ([*TORCH, "datamodule.augment.flat._target_=torch.nn.Flatten"], "the same shape"),
        ([*TORCH, "model.loss._target_=torch.nn.L1Loss", "balance=weights"], "reduction=none"),
        (["trainer.devices=[0,1]", "trainer.accelerator=cpu"], "Lightning refuses"),
        (["trainer.precision=17"], "Lightning refuses"),
    ],
)
def test_a_mistake_is_explained(fit, overrides, message):
    with pytest.raises(UserError, match=message):
        fit(*overrides)


def test_a_function_is_loaded_only_with_trust(fit):
    pipeline, predict = fit("model=torch", f"model.net._target_={OWN}.make_line")
    save_pipeline(pipeline, Path("model"))
    with pytest.raises(UserError, match="trust_code=true"):
        rtlab.load("model")
    assert predict(load_pipeline(Path("model"), trust_code=True)).equals(predict(pipeline))


def test_a_function_inside_a_stored_estimator_needs_trust_too(fit):
    pipeline, _ = fit(*RIDGE)
    pipeline.model.fitted.hook = json.dumps
    save_pipeline(pipeline, Path("model"))
    with pytest.raises(UserError, match=r"json.dumps.*trust_code=true"):
        rtlab.load("model")
    rtlab.load("model", trust_code=True)


def test_an_edited_folder_runs_nothing_and_is_refused(fit):
    pipeline, _ = fit(*TORCH)
    save_pipeline(pipeline, Path("model"))
    path = Path("model/predictor.json")
    saved = path.read_text()

    description = json.loads(saved)
    description["settings"]["model"]["net"] = {"_target_": "builtins.open", "_args_": ["made", "w"]}
    path.write_text(json.dumps(description))
    with pytest.raises(UserError, match="trust_code=true"):
        rtlab.load("model")
    assert not Path("made").exists()

    description = json.loads(saved)
    description["recipe"]["channels"].sort()
    path.write_text(json.dumps(description))
    with pytest.raises(UserError, match="has been changed"):
        rtlab.load("model")


@pytest.mark.usefixtures("blank_pictures")
def test_a_metric_gets_an_interval_and_baselines(places):
    metric = "metrics.median._target_=sklearn.metrics.median_absolute_error"
    result = rtlab.train(*QUICK, metric, "metric=val/median", *places)
    metrics, predictions = result.metrics, result.predictions

    expected = median_absolute_error(predictions["rt_ms"], predictions["predicted_ms"])
    assert metrics["test/median"] == pytest.approx(expected)
    assert metrics["test/median_low"] < expected < metrics["test/median_high"]
    assert metrics["val/median"] > 0 and metrics["baseline/history/median"] > 0
    assert len(repr(result).splitlines()) == 4
    assert "test/r_partial" in result._repr_html_()


@pytest.mark.parametrize(
    ("overrides", "is_greater_better"),
    [
        (["metrics.m._target_=sklearn.metrics.r2_score"], True),
        (["metrics.m._target_=sklearn.metrics.max_error"], False),
        (["metrics.m._target_=scipy.stats.spearmanr"], True),
        (["metrics.m={_target_: sklearn.metrics.max_error, greater_is_better: true}"], True),
        (["task=three_class", "metrics.m._target_=sklearn.metrics.zero_one_loss"], False),
        (
            ["task=binary", "metrics.m={_target_: sklearn.metrics.log_loss, probabilities: true}"],
            False,
        ),
    ],
)
def test_a_metrics_direction_is_found(overrides, is_greater_better):
    assert Composer().settings(overrides).metrics["m"]["greater_is_better"] is is_greater_better
