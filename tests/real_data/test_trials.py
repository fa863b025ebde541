"""Public recordings, against the counts that their publishers' files give."""

import numpy as np
import pytest

from rtlab.cli.composing import Composer
from rtlab.errors import UserError
from rtlab.trials.counts import data_metrics
from rtlab.trials.sources import survey
from rtlab.trials.trials import make_trials
from rtlab.trials.validation import validation_error
from tests.helpers import MUSE, dataset_of, trials_of

pytestmark = pytest.mark.slow
SQUARE = {"stimulus": "square", "response": "rt"}


def test_muse_cueing(real):
    markers = {"start": "cue", "stimulus": "target", "rt_column": "response_time"}
    trials = trials_of(real / "muse_cueing", **markers)
    kept = trials.kept
    assert (len(trials.scans), len(trials.table), len(kept)) == (81, 3174, 3041)
    assert kept["subject"].nunique() == 42
    assert round(kept["rt_ms"].median()) == 531
    assert (kept["rt_ms"] <= 315).sum() == 29


def test_muse_csv_with_its_logs(real):
    settings = {
        "start": [1, 2],
        "stimulus": [11, 12, 21, 22],
        "log": str(real / "muse_csv/*_log.csv"),
        "rt_column": "rt",
    }
    with pytest.raises(UserError, match=r"73 rows, but .* has 48 stimuli"):
        trials_of(real / "muse_csv", **settings)
    dataset = dataset_of(real / "muse_csv", **settings, log_align="start")
    by_subject = dataset.table.groupby("subject")["rt_ms"]
    assert by_subject.size().to_dict() == {"101": 48, "102": 39}
    assert by_subject.median().round().tolist() == [348, 518]
    assert dataset.recipe.channels == ("TP9", "AF7", "AF8", "TP10")
    assert dataset.recipe.sfreq == 256


def test_the_eeglab_sample_continuous_and_epoched(real):
    whole = dataset_of(real / "eeglab_sample/eeglab_data.set", **SQUARE)
    rt_ms = whole.trials.kept["rt_ms"]
    assert (len(whole.table), len(rt_ms), len(whole.recipe.channels)) == (80, 74, 30)
    assert (rt_ms > 500).sum() == 4
    assert rt_ms.quantile([0, 0.5, 1]).round().tolist() == [332, 406, 731]
    epoched = trials_of(real / "eeglab_sample/eeglab_data_epochs_ica.set", **SQUARE)
    np.testing.assert_allclose(epoched.kept["rt_ms"], rt_ms, atol=0.01)


@pytest.mark.parametrize(
    ("name", "words", "n_stimuli", "n_answered", "median_ms"),
    [
        ("ds003690", ["data=ds003690"], 200, 199, 310),
        ("nm000275", ["data=nm000275"], 2285, 2285, 1072),
        ("ds005505", ["data=ds005505"], 144, 139, 1780),
        ("ds004621", ["data=ds004621"], 253, 231, 299),
        ("ds004350", ["data=ds004350"], 1200, 1080, 336),
        ("ds002680", ["data.stimulus=stimulus", "data.response=response"], 2500, 1282, 301),
    ],
)
def test_how_labs_encode_rt(bids, tmp_path, name, words, n_stimuli, n_answered, median_ms):
    data = Composer().settings([*words, f"data.path={bids / name}"]).data
    trials = make_trials(survey(data, tmp_path), data)
    rt_ms = trials.table["rt_ms"]
    assert (len(rt_ms), rt_ms.notna().sum()) == (n_stimuli, n_answered)
    assert rt_ms.median() == pytest.approx(median_ms, abs=0.51)
    assert validation_error(trials) is None
    assert len(trials.kept) > 0.8 * n_answered
    if name == "ds004350":
        assert data_metrics(trials)["data/previous_press_share"] == pytest.approx(0.87, abs=0.05)


def test_rt_columns_in_either_unit(bids):
    column = {"rt_column": "response_time"}
    stimuli = ["nontarget", "target"]
    in_s = trials_of(bids / "ds004350", stimulus=stimuli, bids_task="SART", **column)
    in_ms = trials_of(bids / "ds002680", stimulus="stimulus", **column)
    assert in_s.table["rt_ms"].median() == pytest.approx(336, abs=2)
    assert in_ms.table["rt_ms"].median() == pytest.approx(301, abs=2)


def test_datasets_without_rts_say_so(bids):
    settings = {"stimulus": "go", "bids_task": "simpleRT", "rt_column": "response_time"}
    assert "No RT can be had" in validation_error(trials_of(bids / "ds003690", **settings))
    unanswered = trials_of(bids / "ds006222", stimulus="condition 2")
    assert len(unanswered.table) == 472
    assert "There are no RTs" in validation_error(unanswered)


def test_inspect_proposes_the_markers(cli, real, bids):
    def proposed(path, *more):
        printed = cli("inspect", *more, f"data.path={path}")
        return printed.partition("Then train:")[0].rstrip()

    eeglab = proposed(real / "eeglab_sample/eeglab_data.set")
    assert eeglab.endswith("data.stimulus=square data.response=rt")
    cued = proposed(bids / "ds003690", "data.bids_task=simpleRT")
    assert cued.endswith("data.start=cue data.stimulus=go 'data.response=button press'")
    assert (
        "275 'data.stimulus=[deviation_onset_left,deviation_onset_right]' "
        "data.response=response_onset data.rt_max_ms="
    ) in proposed(bids / "nm000275")
    assert proposed(real / "muse_cueing").endswith(" ".join(MUSE))
    assert proposed(real / "muse_csv").endswith(
        f"'data.stimulus=[11,12,21,22]' 'data.log={real}/muse_csv/subject*_log.csv' "
        "data.rt_column=rt data.log_align=start"
    )
    for path in (bids / "ds006222", real / "real_effects/touch_detection"):
        assert "No stimulus and response stand out" in proposed(path)
