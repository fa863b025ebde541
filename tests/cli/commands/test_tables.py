"""`data.features` and `task=lapse`, from a file to predictions."""

import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.cli.composing import Composer
from rtlab.config.checks import check_training
from tests.helpers import metrics_of, predictions_of

PEOPLE = 6
TRIALS = 150


def planted_table(seed=0):
    """`theta` foretells a miss. `echo` only marks the trial after one, and misses come in runs."""
    rng = np.random.default_rng(seed)
    count = PEOPLE * TRIALS
    theta = rng.standard_normal(count)
    missed = np.zeros(count, bool)
    for row in range(count):
        missed[row] = theta[row] + 2 * missed[row - 1] + rng.standard_normal() > 1.6
    columns = {
        "subject": np.repeat(np.arange(PEOPLE), TRIALS),
        "trial": np.tile(np.arange(TRIALS) + 1, PEOPLE),
        "theta": theta,
        "side": rng.choice(["left", "right"], count),
        "echo": np.roll(missed, 1) + rng.normal(0, 0.3, count),
        "rt_ms": np.where(missed, np.nan, rng.uniform(250, 450, count)),
    }
    return pd.DataFrame(columns)


def test_a_table_of_lapses_is_learned_stored_and_predicted(cli):
    table = planted_table()
    table.sample(frac=1, random_state=0).to_csv("trials.csv", index=False)
    words = ["data.path=trials.csv", "data.features=[theta,side]", "task=lapse"]
    printed = cli("train", *words, "output_dir=run")

    metrics = metrics_of("run")
    assert metrics["verdict/eeg_predicts"] == 1
    assert metrics["test/r_partial"] > 0.3
    assert metrics["data/lapse_share"] == pytest.approx(table["rt_ms"].isna().mean())
    assert "cannot check where these features came from" in " ".join(printed.split())

    tested = predictions_of("run").astype({"subject": int})
    rows = tested[["subject", "trial"]].merge(table).set_axis(tested.index + 1000)
    assert (tested["true_class"] == "lapse").tolist() == rows["rt_ms"].isna().tolist()
    predictor = rtlab.load("run")
    backwards = predictor.predict(rows[["side", "theta"]].iloc[::-1])
    assert backwards.loc[rows.index, "p_lapse"].to_numpy() == pytest.approx(tested["p_lapse"])

    with pytest.raises(rtlab.UserError, match="theta is of a very different size"):
        predictor.predict(rows.assign(theta=1e6 * rows["theta"]))
    assert "cannot compute from a stream" in " ".join(cli("live", "run=run", code=2).split())


def test_an_echo_of_the_previous_lapse_is_no_finding(places):
    planted_table().to_csv("trials.csv", index=False)
    metrics = rtlab.train(
        "data.path=trials.csv", "data.features=echo", "task=lapse", *places
    ).metrics

    assert metrics["test/r_within"] > 0.3
    assert abs(metrics["test/r_partial"]) < 0.15
    assert metrics["verdict/eeg_predicts"] == 0


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("model=cnn3d", "model=cnn3d needs a signal"),
        ("data.stimulus=go", "Drop data.stimulus"),
        ("task.lapse_if=detected=0", "Use task=lapse"),
    ],
)
def test_settings_that_do_not_fit_a_table_are_refused(word, message):
    settings = Composer().settings(["data.path=*.csv", "data.features=[theta]", word])
    with pytest.raises(rtlab.UserError, match=message):
        check_training(settings)
