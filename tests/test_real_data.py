"""Public recordings, against the counts that their publishers' files give."""

import shutil
import struct

import numpy as np
import pandas as pd
import pybv
import pytest

import rtlab
from rtlab.cli.composing import Composer
from rtlab.commands.steps.data import data_metrics
from rtlab.config.schema import Data
from rtlab.errors import UserError
from rtlab.recordings.discovery import find_sources
from rtlab.recordings.reader import open_recording
from rtlab.recordings.tables import read_table
from rtlab.trials.scan import survey
from rtlab.trials.trials import limits_problem, make_trials
from tests.helpers import MUSE, dataset_of, metrics_of, trials_of

SQUARE = {"stimulus": "square", "response": "rt"}


def opened(path):
    data = Data(str(path))
    return open_recording(find_sources(data)[0][0], data)


@pytest.fixture(scope="module")
def bids(real, tmp_path_factory):
    """Copies of the sidecars, each with a stand-in signal of three channels."""
    root = tmp_path_factory.mktemp("bids") / "sets"
    shutil.copytree(real / "bids_events", root, copy_function=shutil.copyfile)
    for folder in (path for path in root.rglob("*") if path.is_dir()):
        folder.chmod(0o755)
    rng = np.random.default_rng(0)
    for events in root.glob("*/sub-*/**/*_events.tsv"):
        seconds = pd.to_numeric(read_table(events)["onset"], errors="coerce").max() + 5
        pybv.write_brainvision(
            data=rng.normal(0, 1e-5, (3, int(seconds * 80))), sfreq=80, ch_names=["C3", "Cz", "C4"],
            fname_base=events.name.replace("_events.tsv", "_eeg"), folder_out=events.parent, fmt="binary_int16",
        )  # fmt: skip
    return root


def test_muse_cueing(real):
    cohort = trials_of(
        real / "muse_cueing", start="cue", stimulus="target", rt_column="response_time"
    )
    kept = cohort.table[cohort.table["dropped"] == ""]
    assert (len(cohort.scans), len(cohort.table), len(kept), kept["subject"].nunique()) == (
        81,
        3174,
        3041,
        42,
    )
    assert round(kept["rt_ms"].median()) == 531 and (kept["rt_ms"] <= 315).sum() == 29


def test_muse_csv_with_its_logs(real):
    words = {
        "start": [1, 2],
        "stimulus": [11, 12, 21, 22],
        "log": str(real / "muse_csv/*_log.csv"),
        "rt_column": "rt",
    }
    with pytest.raises(UserError, match=r"73 rows, but .* has 48 stimuli"):
        trials_of(real / "muse_csv", **words)
    dataset = dataset_of(real / "muse_csv", **words, log_align="start")
    by_subject = dataset.table.groupby("subject")["rt_ms"]
    assert by_subject.size().to_dict() == {
        "101": 48,
        "102": 39,
    } and by_subject.median().round().tolist() == [348, 518]
    assert dataset.recipe.channels == ("TP9", "AF7", "AF8", "TP10") and dataset.recipe.sfreq == 256


def test_the_eeglab_sample_continuous_epoched_and_as_v73(real):
    whole = dataset_of(real / "eeglab_sample/eeglab_data.set", **SQUARE)
    rt_ms = whole.table["rt_ms"][whole.table["dropped"] == ""]
    assert (len(whole.table), len(rt_ms), len(whole.recipe.channels), (rt_ms > 500).sum()) == (
        80,
        74,
        30,
        4,
    )
    assert [round(value) for value in (rt_ms.min(), rt_ms.median(), rt_ms.max())] == [332, 406, 731]
    epoched = trials_of(real / "eeglab_sample/eeglab_data_epochs_ica.set", **SQUARE).table
    np.testing.assert_allclose(epoched["rt_ms"][epoched["dropped"] == ""], rt_ms, atol=0.01)
    (path,) = (real / "formats/mne_testing_data").rglob("*.set")
    assert opened(path).sfreq == 128 and "square" in set(opened(path).events["marker"])


@pytest.mark.parametrize(
    ("name", "words", "counts"),
    [
        ("ds003690", ["data=ds003690"], (200, 199, 310)),
        ("nm000275", ["data=nm000275"], (2285, 2285, 1072)),
        ("ds005505", ["data=ds005505"], (144, 139, 1780)),
        ("ds004621", ["data=ds004621"], (253, 231, 299)),
        ("ds004350", ["data=ds004350"], (1200, 1080, 336)),
        ("ds002680", ["data.stimulus=stimulus", "data.response=response"], (2500, 1282, 301)),
    ],
)
def test_how_labs_encode_rt(bids, tmp_path, name, words, counts):
    data = Composer().settings([*words, f"data.path={bids / name}"]).data
    cohort = make_trials(survey(data, tmp_path), data)
    rt_ms = cohort.table["rt_ms"]
    assert (len(rt_ms), rt_ms.notna().sum()) == counts[:2] and rt_ms.median() == pytest.approx(
        counts[2], abs=0.51
    )
    assert (
        limits_problem(cohort) is None and (cohort.table["dropped"] == "").sum() > 0.8 * counts[1]
    )
    if name == "ds004350":
        assert data_metrics(cohort)["data/previous_press_share"] == pytest.approx(0.87, abs=0.05)


def test_rt_columns_in_either_unit_and_none_at_all(bids):
    words = {"rt_column": "response_time"}
    in_s = trials_of(
        bids / "ds004350", stimulus=["nontarget", "target"], bids_task="SART", **words
    ).table["rt_ms"]
    in_ms = trials_of(bids / "ds002680", stimulus="stimulus", **words).table["rt_ms"]
    assert in_s.median() == pytest.approx(336, abs=2) and in_ms.median() == pytest.approx(
        301, abs=2
    )
    empty = trials_of(bids / "ds003690", stimulus="go", bids_task="simpleRT", **words)
    assert "No RT can be had" in limits_problem(empty)
    unanswered = trials_of(bids / "ds006222", stimulus="condition 2")
    assert len(unanswered.table) == 472 and "There are no RTs" in limits_problem(unanswered)


def test_inspect_proposes_the_markers(cli, real, bids):
    proposals = {
        (real / "eeglab_sample/eeglab_data.set",): "data.stimulus=square data.response=rt",
        (
            bids / "ds003690",
            "data.bids_task=simpleRT",
        ): "data.start=cue data.stimulus=go 'data.response=button press'",
        (bids / "nm000275",): "275 'data.stimulus=[deviation_onset_left,deviation_onset_right]' "
        "data.response=response_onset",
        (real / "muse_cueing",): " ".join(MUSE),
    }
    for (path, *more), words in proposals.items():
        assert cli("inspect", *more, f"data.path={path}").rstrip().endswith(words)
    for path in (bids / "ds006222", real / "muse_csv"):
        assert "No stimulus and response stand out" in cli("inspect", f"data.path={path}")


def test_every_format_file_opens_in_microvolts_or_names_its_cause(real):
    kinds = ("vhdr", "set", "cnt", "edf", "bdf", "raw", "fif", "xdf", "cdt", "dat")
    sources = [
        source for kind in kinds for source in find_sources(Data(f"{real}/formats/**/*.{kind}"))[0]
    ]
    assert len(sources) == 18
    for source in sources:
        if source.path.name in ("Legacy.dat", "empty_streams.xdf"):
            with pytest.raises(UserError, match=r"holds epochs|one stream of type EEG"):
                open_recording(source, Data())
            continue
        recording = open_recording(source, Data())
        rows = [row for row, channel in enumerate(recording.channels) if channel.kind == "eeg"]
        spread_uv = np.median(recording.read(rows, 0, recording.n_samples).std(axis=1)) * 1e6
        assert 0.1 < spread_uv < 3000, source.path


def test_curry(real):
    for path in (real / "formats/curry_reader").rglob("*.cdt"):
        recording = opened(path)
        assert len(recording.channels) == 32 and recording.events["marker"].value_counts()[
            ["2", "1"]
        ].tolist() == [
            11,
            2,
        ]


def test_neuroscan_of_either_width(real, tmp_path):
    (path,) = (real / "formats").rglob("scan41_short.cnt")
    narrow = opened(path)
    signal = narrow.read(range(128), 0, narrow.n_samples)
    assert len(narrow.channels) == 128 and np.median(signal.std(axis=1)) * 1e6 == pytest.approx(
        33, abs=1
    )

    content, start = path.read_bytes(), 900 + 75 * 128
    (table_at,) = struct.unpack_from("<i", content, 886)
    header, table = bytearray(content[:start]), bytearray(content[table_at:])
    struct.pack_into("<i", header, 886, 2 * table_at - start)
    size = {1: 8, 2: 19}[table[0]]
    for place in range(
        9 + 4, 9 + struct.unpack_from("<i", table, 1)[0], size
    ):  # each event's offset in the file
        struct.pack_into("<i", table, place, 2 * struct.unpack_from("<i", table, place)[0] - start)
    (tmp_path / "wide.cnt").write_bytes(
        header + np.frombuffer(content[start:table_at], "<i2").astype("<i4").tobytes() + table
    )
    wide = opened(tmp_path / "wide.cnt")
    np.testing.assert_array_equal(wide.read(range(128), 0, wide.n_samples), signal)
    pd.testing.assert_frame_equal(wide.events, narrow.events)


def test_a_pooled_split_is_exposed(cli, real):
    words = [
        "model=random_forest",
        "datamodule=periodogram",
        "model.n_estimators=40",
        "split=pooled",
        "split.folds=5",
    ]
    printed = cli("train", f"data.path={real / 'muse_cueing'}", *MUSE, *words, "output_dir=out")
    found = metrics_of("out")
    assert (
        found["test/r"] > 0.15 > 0.06 > abs(found["test/r_within"])
        and 0.5 < found["baseline/history/r"] < 0.58
    )
    assert (
        "comes from differences between people" in printed
        and "is worse than the best baseline" in printed
    )


def test_personalizing_adds_no_noise_where_there_is_no_signal(real, places):
    words = ["model=ensemble", "personalize=history", "split=subject", "split.folds=5"]
    found = rtlab.train(f"data.path={real / 'muse_cueing'}", *MUSE, *words, *places).metrics
    assert found["test/nrmse"] <= min(0.88, 1.01 * found["baseline/history/nrmse"])
    assert found["test/coverage"] == pytest.approx(0.9, abs=0.025)


def test_a_tiny_class_gets_a_threshold_that_works(cli, real):
    words = [
        f"data.path={real / 'eeglab_sample/eeglab_data.set'}",
        "data.stimulus=square",
        "data.response=rt",
    ]
    printed = cli("train", *words, "model=ridge", "task=binary", code=2)
    assert "70 fast, 4 slow" in printed and "task.thresholds_ms=[406]" in printed
    assert "No verdict" in cli(
        "train", *words, "model=ridge", "task=binary", "task.thresholds_ms=[406]"
    )
