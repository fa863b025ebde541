import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.config.fitting import Sampling, Split
from rtlab.datamodules.splits import make_plan, with_split_used
from rtlab.errors import UserError
from rtlab.models.classical.ridge import Ridge
from rtlab.models.contract import FitContext, Part
from rtlab.models.personal import PersonalModels
from tests.datamodules.tables import trial_table
from tests.helpers import prepared

PEOPLE = 8
NAMES = tuple(f"{number:02}" for number in range(1, PEOPLE + 1))
LEVELS_MS = np.linspace(350, 550, PEOPLE)
# Each person's slope of the RT on each input, in ms per SD.
SLOPES = {
    "shared": np.tile(40 * np.eye(10)[0], (PEOPLE, 1)),
    "signs": np.outer((-1) ** np.arange(PEOPLE), 40 * np.eye(10)[0]),
    "places": 40 * np.eye(10)[:PEOPLE],
}
BEST_R = 40 / np.hypot(40, 50)


def part(kind, trials, seed, classes=0):
    rng = np.random.default_rng(seed)
    people = np.repeat(np.arange(PEOPLE), trials)
    x = rng.normal(size=(len(people), 10)).astype(np.float32)
    deviation_ms = (x * SLOPES[kind][people]).sum(axis=1) + rng.normal(0, 50, len(people))
    y = (deviation_ms > 0).astype(int) if classes else LEVELS_MS[people] + deviation_ms
    return Part(x, y, np.ones(len(y)), people, people, NAMES)


def fitted(kind, classes=0, trials=100):
    model = PersonalModels(Ridge)
    model.fit(part(kind, trials, 0, classes), part(kind, 40, 1, classes), FitContext(classes))
    return model


def mean_r(predicted, test):
    frame = pd.DataFrame({"predicted": predicted, "y": test.y})
    return frame.groupby(test.subjects).corr()["y"][:, "predicted"].mean()


@pytest.mark.parametrize("kind", SLOPES)
def test_each_persons_planted_slope_and_level_are_recovered(kind):
    test = part(kind, 400, 2)
    predicted_ms = fitted(kind).predict_for(test.x, test.subject_of_trial)
    assert mean_r(predicted_ms, test) > 0.85 * BEST_R
    np.testing.assert_allclose(predicted_ms.reshape(PEOPLE, -1).mean(axis=1), LEVELS_MS, atol=20)
    assert np.std(predicted_ms - test.y) < 56  # the noise has an SD of 50 ms


def test_the_weight_goes_to_the_component_that_predicts():
    group_share, own_share, _ = fitted("places").state["shares"]
    assert own_share > 0.6 > 0.2 > group_share
    assert fitted("shared", trials=30).state["shares"][1] < 0.3


def test_a_classifier_finds_opposite_signs_which_the_groups_model_cannot():
    model, test = fitted("signs", classes=2), part("signs", 400, 2, classes=2)
    probabilities = model.predict_for(test.x, test.subject_of_trial)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert mean_r(probabilities[:, 1], test) > 0.4
    assert abs(mean_r(model.group.predict(test.x)[:, 1], test)) < 0.1


@pytest.mark.parametrize("trials", [100, 12])
def test_an_unknown_person_gets_the_groups_model_before_and_after_saving(trials):
    model, test = fitted("shared", trials=trials), part("shared", 20, 2)
    assert len(model.own) == (PEOPLE if trials == 100 else 0)
    loaded = PersonalModels(Ridge)
    loaded.load(model.save())

    names = test.subject_of_trial
    np.testing.assert_array_equal(
        loaded.predict_for(test.x, names), model.predict_for(test.x, names)
    )
    unknown_ms = loaded.predict_for(test.x, ["new"] * len(names))
    assert np.corrcoef(unknown_ms, model.group.predict(test.x))[0, 1] == pytest.approx(1)


def test_auto_cross_validates_each_person_in_time():
    sampling = Sampling(personalize="fit")
    plan = make_plan(trial_table([100] * 6), sampling)
    assert with_split_used(sampling, plan).split == Split("chronological", 5)


@pytest.mark.parametrize("setting", ["split=subject", "split.folds=all"])
def test_a_split_by_people_is_refused(setting):
    with pytest.raises(UserError, match="needs training trials of each test person"):
        rtlab.train("model=ridge", "personalize=fit", setting)


def write_table(path):
    trials = part("signs", 150, 0)
    table = pd.DataFrame(trials.x[:, :2].astype(float), columns=["alpha", "theta"])
    table = table.assign(subject=trials.subject_of_trial, rt_ms=trials.y)
    table.assign(session=np.arange(len(table)) % 150 // 100 + 1).to_csv(path, index=False)
    return [f"data.path={path}", "data.features=[alpha,theta]", "model=ridge", "personalize=fit"]


def test_named_test_people_without_training_trials_are_refused(tmp_path):
    settings, dataset = prepared(*write_table(tmp_path / "t.csv"), "split.test=subject=01|02")
    with pytest.raises(UserError, match="leaves none of subject 01, 02"):
        make_plan(dataset.table, settings, dataset.trials.metadata)


@pytest.mark.slow
def test_a_run_says_yes_to_opposite_signs_and_its_folder_knows_each_person(tmp_path):
    result = rtlab.train(*write_table(tmp_path / "t.csv"), "split.test=session=2")
    assert result.metrics["verdict/eeg_predicts"] == 1

    predictor = rtlab.load(result.output_dir)
    assert predictor.subjects == list(NAMES)
    rows = pd.read_csv(tmp_path / "t.csv").query("session == 2")  # pandas reads 01 as 1
    predicted_ms = predictor.predict(rows)["predicted_ms"]
    np.testing.assert_allclose(predicted_ms, result.predictions["predicted_ms"], atol=0.01)

    alpha = pd.DataFrame({"alpha": [-1, 1], "theta": 0})
    slower, faster = (predictor.predict(alpha, subject=name) for name in ("sub-01", 2))
    assert slower["predicted_ms"].diff()[1] > 50
    assert faster["predicted_ms"].diff()[1] < -50
    assert abs(predictor.predict(alpha)["predicted_ms"].diff()[1]) < 20
