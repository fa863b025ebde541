"""`rtlab score` and `rtlab.score`. tests/evaluation has the checks of single rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import rtlab
from tests.helpers import FEW_CHANNELS, QUICK, SMALL, metrics_of, predictions_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]

DATA = [*SMALL, FEW_CHANNELS]


@pytest.fixture(scope="module")
def trials(places):
    """With a guess that is the RT plus noise."""
    table = rtlab.read_trials(*DATA, *places).table[["recording", "trial", "rt_ms"]]
    noise_ms = np.random.default_rng(0).normal(0, 100, len(table))
    return table.assign(predicted_ms=table["rt_ms"] + noise_ms)


def test_good_predictions_get_a_yes_and_inverted_ones_do_not(trials, places):
    good = rtlab.score(trials.sample(frac=1, random_state=0), *DATA, *places)
    assert good.metrics["verdict/eeg_predicts"] == 1
    assert good.metrics["test/r"] == pytest.approx(trials["rt_ms"].corr(trials["predicted_ms"]))
    assert "cannot know how the trials were split" in good.verdict
    assert len(repr(good).splitlines()) < 6
    for name in ("report.html", "methods.txt"):
        assert "CNN" not in (good.output_dir / name).read_text().split("data:image")[0]

    inverted = trials.assign(predicted_ms=1000 - trials["predicted_ms"])
    metrics = rtlab.score(inverted, *DATA, *places).metrics
    assert metrics["verdict/eeg_predicts"] != 1
    assert metrics["test/r"] == pytest.approx(-good.metrics["test/r"])


def test_a_file_of_probabilities_with_decimal_commas(cli, trials):
    p_slow = trials["predicted_ms"].rank(pct=True)
    trials[["recording", "trial"]].assign(p_slow=p_slow).to_csv(
        "p.csv", sep=";", decimal=",", index=False
    )
    cli("score", "predictions=p.csv", "task=binary", *DATA, "output_dir=out")
    expected = roc_auc_score(trials["rt_ms"] > 500, p_slow)
    assert metrics_of("out")["test/roc_auc"] == pytest.approx(expected)


def test_a_runs_own_predictions_get_its_scores(cli):
    cli("train", *QUICK, "split.folds=2", "output_dir=run")
    cli("score", "predictions=run/predictions.csv", *DATA, "output_dir=out")
    for key in ("test/r", "test/r_partial", "test/p_value", "test/coverage"):
        assert metrics_of("out")[key] == pytest.approx(metrics_of("run")[key], abs=1e-3)
    pd.testing.assert_frame_equal(predictions_of("out"), predictions_of("run"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["recording,trial", "NAME,1"], "lack predicted_ms"),
        (["recording,trial,predicted_ms", "NAME,9,1", "NAME,9,2"], "repeat an earlier row"),
        (["recording,trial,predicted_ms", "NAME,999,1"], "name no trial"),
        (["recording,trial,predicted_ms", "other,1,1"], "name no recording"),
        (["recording,trial,predicted_ms,predicted_ms", "NAME,1,1,2"], "more than one column"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(cli, trials, rows, message):
    Path("p.csv").write_text("\n".join(rows).replace("NAME", trials["recording"].iloc[0]))
    assert message in cli("score", "predictions=p.csv", *DATA, "output_dir=out", code=2)
    assert not Path("out").exists()
