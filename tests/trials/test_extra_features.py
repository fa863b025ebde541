import mne
import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.datamodules.splits import make_plan
from rtlab.evaluation.protocol import Protocol
from rtlab.training.fit import cross_validate
from rtlab.trials.extra_features import ExtraRegression
from tests.helpers import MARKERS, dataset_of, make_raw, prepared, rts_ms, save, trials_of

PUPIL = "extra:pupil"


def study(own_weight=0.0, **columns):
    """A table in which RT follows the pupil. `alpha` is a noisy copy of it, plus its own part."""
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(8), 150)
    arousal, own, noise, alpha_noise = rng.standard_normal((4, len(subjects)))
    rt_ms = 500 - 40 * arousal + own_weight * own + 50 * noise
    table = pd.DataFrame({"subject": subjects, "rt_ms": rt_ms, "alpha": own - arousal})
    table["pupil"] = 1e-7 * (arousal + 5 * rng.standard_normal(8)[subjects])
    table["beta"] = alpha_noise
    table.assign(**columns).to_csv("trials.csv", index=False)
    return table


def read(*extra_features):
    return trials_of("trials.csv", features=["alpha"], extra_features=list(extra_features)).table


def test_the_regression_finds_the_planted_slope_and_reads_no_later_trial():
    study()
    table = read("pupil")
    regression = ExtraRegression.fit(table, np.flatnonzero(table["dropped"] == ""))

    assert regression.weights[0] == pytest.approx(-40, abs=4)
    changed = table.assign(**{PUPIL: table[PUPIL].where(table["trial"] <= 50, 1.0)})
    is_early = table["trial"] <= 50
    assert np.array_equal(
        regression.predict(changed)[is_early], regression.predict(table)[is_early]
    )


def test_a_channel_gives_its_median_before_the_stimulus():
    raw = make_raw(30)
    info = mne.create_info(["Pupil"], 200, "misc")
    raw.add_channels([mne.io.RawArray(raw.times[None], info, verbose=50)], force_update_info=True)
    save(raw, "a_raw.fif")

    table = trials_of("a_raw.fif", **MARKERS, extra_features=["pupil"], lead_s=0.5).table

    np.testing.assert_allclose(table[PUPIL], table["onset_s"] - 0.5 - 0.2525)
    np.testing.assert_allclose(table["rt_ms"], rts_ms(30), atol=0.1)
    with pytest.raises(rtlab.UserError, match="Cz is read as an EEG"):
        trials_of("a_raw.fif", **MARKERS, extra_features=["Cz"])


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("speed", lambda t: 1 / (t["rt_ms"] + 5 * t["beta"]), "rank correlation with the RT is -"),
        ("flag", lambda t: (t["rt_ms"] > 560).astype(int), "step function of the RT"),
        ("is_correct", lambda t: (t["beta"] > -1).astype(int), "its name says so"),
        ("side", lambda t: np.where(t["beta"] > 0, "left", "right"), "must be numbers"),
        ("pulse", lambda t: t["beta"].where(t["subject"] != 3), "no value for subject 3"),
    ],
)
def test_a_feature_that_cannot_serve_is_refused_with_its_cause(name, values, message):
    study(**{name: values})
    with pytest.raises(rtlab.UserError, match=message):
        read(name)


def test_an_earlier_rt_is_accepted():
    study(previous_rt=lambda table: table["rt_ms"].shift())
    assert read("previous_rt")["extra:previous_rt"].count() == 1199


@pytest.mark.slow
@pytest.mark.parametrize("own_weight", [0, 30])
def test_the_verdict_says_what_is_added_to_the_extra_features(own_weight):
    table = study(own_weight)
    settings = ["data.path=trials.csv", "data.features=[alpha,beta]", "split.folds=2"]

    result = rtlab.train(*settings, "data.extra_features=pupil")

    metrics = result.metrics
    best_r = np.sqrt(1 - 50**2 / (40**2 + own_weight**2 + 50**2))
    assert metrics["test/r_within"] == pytest.approx(best_r, abs=0.06)
    assert metrics["baseline/history/r_within"] > 0.45
    assert metrics["test/r_partial"] == pytest.approx(
        own_weight / np.hypot(own_weight, 50), abs=0.08
    )
    assert result.verdict.startswith("The" if own_weight else "No evidence")
    assert "single trials beyond pupil" in result.verdict
    predicted_ms = rtlab.load(result.output_dir).predict(table[:150])["predicted_ms"]
    assert predicted_ms.corr(table["rt_ms"][:150]) > best_r - 0.12


@pytest.mark.parametrize("task", ["task=three_class", "task=lapse", "personalize=history"])
def test_they_help_a_model_of_noise_in_every_task(task):
    study()
    settings = ["data.path=trials.csv", "data.features=beta", "data.extra_features=pupil"]
    thresholds = ["task.thresholds_ms=[470,530]"] if "class" in task else []

    settings, dataset = prepared(*settings, task, *thresholds)

    (fitted,) = cross_validate(dataset, make_plan(dataset.table, settings), settings)

    score = fitted.test["p_slow" if thresholds else "p_lapse"]
    assert score.corr(dataset.table["rt_ms"], method="spearman") > 0.45


def test_a_channel_that_is_no_eeg_is_not_called_eeg():
    save(make_raw(30, channels=["Cz", "Pz", "M1", "VEOG"]), "a_raw.fif")
    trials = dataset_of("a_raw.fif", **MARKERS, channels=["Cz", "M1", "VEOG"]).trials

    assert trials.non_eeg_channels == ["VEOG"]
    assert any("VEOG, which is no EEG" in note for note in trials.notes)
    assert Protocol(non_eeg_channels=["VEOG"]).input_in_words == "recorded signal"


@pytest.mark.slow
def test_epochs_give_them_by_their_metadata_in_training_and_in_prediction():
    rng = np.random.default_rng(0)
    pupil = rng.standard_normal(100)
    metadata = pd.DataFrame(
        {"subject": 1, "Pupil": pupil, "rt_ms": rng.normal(450 + 50 * pupil, 50)}
    )
    info = mne.create_info(["Cz", "Pz"], 100, "eeg")
    volts = rng.normal(0, 1e-5, (100, 2, 100))
    epochs = mne.EpochsArray(volts, info, tmin=-1, metadata=metadata, verbose="ERROR")

    result = rtlab.train(
        "model=ridge", "datamodule=bands", "data.extra_features=pupil", epochs=epochs
    )

    tested = result.predictions
    predicted_ms = result.predictor.predict(epochs)["predicted_ms"][tested["trial"] - 1]
    np.testing.assert_allclose(predicted_ms, tested["predicted_ms"], atol=1e-2)
    assert np.corrcoef(predicted_ms, pupil[tested["trial"] - 1])[0, 1] > 0.8
