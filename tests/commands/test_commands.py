"""The commands and the Python API, as a user meets them."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import yaml

import rtlab
from rtlab.cli.composing import Composer
from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
from tests.helpers import (
    CHANNELS,
    FEW_CHANNELS,
    MARKER_WORDS,
    ROOT,
    RTLAB,
    SMALL,
    make_raw,
    metrics_of,
    predictions_of,
    rts_ms,
    save,
)  # fmt: skip

KEYS = ["subject", "recording", "trial", "onset_s", "rt_ms", "fold"]
REGRESSION = ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eeg")
    for seed in range(2):
        save(make_raw(60, seed=seed), folder / f"s{seed}_raw.fif")
    return folder


@pytest.fixture(scope="module")
def trained(recordings, places, tmp_path_factory):
    words = [
        f"data.path={recordings}",
        *MARKER_WORDS,
        "trainer.max_epochs=2",
        "task.calibrate=false",
    ]
    return rtlab.train(
        "model=cnn3d", *words, f"output_dir={tmp_path_factory.mktemp('run')}", *places
    )


@pytest.fixture(scope="module")
def store(places):
    return Store(Tracking(places[1].removeprefix("tracking.uri=")))


def windows(raw, count=5):
    return np.array([raw.get_data()[:, 600 * k + 300 : 600 * k + 500] for k in range(count)])


def test_a_run_folder_and_its_mlflow_run_hold_the_same(trained, store):
    folder, run = trained.output_dir, store.get(trained.run_id)
    names = {
        "config.yaml",
        "metrics.json",
        "predictions.csv",
        "subjects.csv",
        "model",
        "report.html",
        "figures",
    }
    assert (
        {path.name for path in folder.iterdir()}
        == names
        == {f.path for f in store.client.list_artifacts(trained.run_id)}
    )
    assert list(predictions_of(folder)) == KEYS + REGRESSION and set(
        trained.predictions["recording"]
    ) == {
        "s0_raw",
        "s1_raw",
    }
    pd.testing.assert_frame_equal(predictions_of(folder), trained.predictions, check_dtype=False)
    stored = {key: value for key, value in metrics_of(folder).items() if value is not None}
    assert stored == pytest.approx({key: run.data.metrics[key] for key in stored})
    assert {
        f"{part}/{name}"
        for part in ("val", "test")
        for name in ("r", "nrmse", "r_partial", "p_value")
    } <= set(stored)
    assert (
        yaml.safe_load((folder / "config.yaml").read_text())["split"]["name"]
        == run.data.params["split"]
        == "chronological"
    )
    assert (
        run.info.status == "FINISHED"
        and "too few test trials" in run.data.tags["mlflow.note.content"]
    )
    assert len(store.client.get_metric_history(trained.run_id, "val/loss")) == 2
    assert {path.suffix for path in (folder / "model").iterdir()} == {".json", ".safetensors", ""}


def test_evaluate_in_a_new_process_gives_the_test_predictions_again(trained, places):
    command = [
        sys.executable,
        ROOT / "evaluate.py",
        f"run={trained.run_id}",
        "output_dir=again",
        *places,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    pd.testing.assert_frame_equal(predictions_of("again"), predictions_of(trained.output_dir))


@pytest.mark.filterwarnings("ignore")
def test_raw_epochs_arrays_and_pyfunc_agree(trained, store, monkeypatch):
    import mlflow

    raw, predictor = make_raw(60), rtlab.load(trained.run_id, store.uri)
    expected = predictor.predict(raw)
    tested = trained.predictions.query("subject == 's0'")
    np.testing.assert_allclose(
        expected["predicted_ms"][tested["trial"] - 1], tested["predicted_ms"], atol=1e-2
    )
    epochs = mne.Epochs(raw, event_id="go", tmin=-1.3, tmax=0.5, baseline=None, verbose="ERROR")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.uri)
    served = mlflow.pyfunc.load_model(f"runs:/{trained.run_id}/model")
    with mne.use_log_level("ERROR"):
        others = [
            predictor.predict(epochs).head(5),
            predictor.predict(windows(raw)),
            predictor.predict(windows(raw)[:, ::-1], sfreq=200, channels=CHANNELS[::-1]),
            served.predict(windows(raw)),
            served.predict(windows(raw)[:, ::-1], params={"channels": CHANNELS[::-1]}),
        ]
    for other in others:
        np.testing.assert_allclose(other[REGRESSION], expected[REGRESSION].head(5), atol=1e-2)
    for wrong, message in (
        (windows(raw) * 1e6, "in volts"),
        (windows(raw)[..., :150], "reads 1 s"),
        (windows(raw)[:, :3], "shape"),
    ):
        with pytest.raises(rtlab.UserError, match=message):
            predictor.predict(wrong)
    for factor in (1e6, 1e-3):
        with pytest.raises(rtlab.UserError, match="unit must be wrong"):
            predictor.predict(raw.copy().apply_function(lambda x, k=factor: x * k, verbose="ERROR"))
    with pytest.raises(rtlab.UserError, match="every_s needs a Raw"):
        predictor.predict(windows(raw), every_s=2)


def test_an_epoch_gives_one_row_though_its_marker_lies_between_samples(trained):
    raw = make_raw(6)
    raw.annotations.onset += 0.0015
    epochs = mne.Epochs(
        raw, event_id="go", tmin=-1.3, tmax=0.5, baseline=None, preload=True, verbose="ERROR"
    )
    assert len(trained.predictor.predict(epochs)) == 6


def test_other_recordings_may_differ_in_order_and_rate_but_not_lack_a_channel(cli, trained):
    raw, run = make_raw(60, seed=5), f"run={trained.output_dir}"
    cli("evaluate", run, f"data.path={save(raw, 'a_raw.fif')}", "output_dir=a")
    other = raw.copy().reorder_channels(CHANNELS[::-1]).resample(500, verbose="ERROR")
    cli("evaluate", run, f"data.path={save(other, 'b_raw.fif')}", "output_dir=b")
    first, second = (predictions_of(name)["predicted_ms"] for name in "ab")
    assert len(first) == 60 and np.corrcoef(first, second)[0, 1] > 0.99
    assert "lacks the channel Cz" in cli(
        "evaluate", run, f"data.path={save(raw.copy().drop_channels('Cz'), 'c_raw.fif')}", code=2
    )
    assert "too slowly" in cli(
        "evaluate", run, f"data.path={save(raw.resample(64, verbose='ERROR'), 'd_raw.fif')}", code=2
    )
    assert "voids the scores" in cli(
        "evaluate", run, f"data.path={save(make_raw(60), 'copy_raw.fif')}"
    )


def test_predict_needs_no_responses(cli, trained):
    raw = make_raw(10)
    raw.annotations.delete(np.flatnonzero(raw.annotations.description != "go"))
    words = [f"run={trained.output_dir}", f"data.path={save(raw, 'new_raw.fif')}"]
    cli("predict", *words, "output_dir=a")
    cli("predict", *words, "every_s=0.5", "output_dir=b")
    at_stimuli, regular = (predictions_of(name).set_index("onset_s") for name in "ab")
    assert len(at_stimuli) == 10 and regular.index.tolist() == np.arange(1, 32.5, 0.5).tolist()
    np.testing.assert_allclose(
        regular["predicted_ms"][at_stimuli.index], at_stimuli["predicted_ms"], atol=1e-2
    )
    assert Path("b/figures/timeline_1.png").exists()


def test_folds_are_child_runs_and_can_be_scored_again(cli, store):
    words = [
        *SMALL,
        FEW_CHANNELS,
        "model=ridge",
        "task=three_class",
        "task.thresholds_ms=[350,450]",
        "split.folds=3",
    ]
    assert "Simulated data" in cli("train", *words, "output_dir=out")
    found, (parent, *_) = predictions_of("out"), store.search({"rtlab.kind": "train"})
    assert list(found) == [*KEYS, "true_class", "predicted_class", "p_fast", "p_medium", "p_slow"]
    assert (
        found.groupby("fold")["subject"].nunique().tolist() == [2, 2, 2]
        and len(found) == metrics_of("out")["data/trials"]
    )
    assert (
        len(store.search({"mlflow.parentRunId": parent.info.run_id})) == 3
        and parent.data.tags["simulated"] == "true"
    )
    page = Path("out/report.html").read_text()
    assert (
        "SIMULATED DATA" in page
        and "Confusion matrix" in page
        and not re.search(r'(src|href)="(?!data:)', page)
    )
    cli("evaluate", "run=latest", "output_dir=again")
    pd.testing.assert_frame_equal(predictions_of("again"), found)
    cli(*shlex.split(parent.data.tags["command"])[1:], "output_dir=repeated")
    pd.testing.assert_frame_equal(predictions_of("repeated"), found)


def test_the_forest_stage_reuses_a_network_unless_it_saw_the_test_trials(cli):
    words = [*SMALL, FEW_CHANNELS, "model=fcnn", "trainer.max_epochs=1"]
    cli("train", *words, "task=binary", "task.thresholds_ms=[400]", "output_dir=binary")
    cli("train", *words, "posthoc=rf", "posthoc.run=binary", "output_dir=staged")
    router, own = (rtlab.load(name)._pipeline.model for name in ("staged", "binary"))
    np.testing.assert_equal(router.router.save(), own.save())
    assert router.threshold_ms == 400
    assert "was fitted on" in cli(
        "train", *words, "posthoc=rf", "posthoc.run=binary", "split=pooled", code=2
    )


def test_arrays_from_python(places):
    rng = np.random.default_rng(0)
    rt_ms = rng.uniform(250, 700, 300)
    signal = rng.normal(0, 1e-5, (300, 2, 128))
    signal[:, 0] += 4e-8 * rt_ms[:, None] * np.sin(2 * np.pi * 10 * np.arange(128) / 128)
    arrays = rtlab.Arrays(signal, rt_ms, 128, ["Oz", "Cz"], np.repeat(["a b", "c/d", "zoë.1"], 100))
    result = rtlab.train("model=ridge", *places, arrays=arrays)
    assert result.metrics["test/r"] > 0.9 and result.verdict.startswith("The EEG predicts")
    assert set(result.predictions["subject"]) == {"a b", "c%2Fd", "zoë.1"}
    assert np.corrcoef(result.predictor.predict(signal)["predicted_ms"], rt_ms)[0, 1] > 0.9
    assert result.metrics["data/previous_press_share"] == 0
    with pytest.raises(rtlab.UserError, match="no name for its stimulus"):
        result.predictor.predict(make_raw(4))


def test_users_text_stays_text(cli):
    for name in ("<b>x", "=1+1", "$\\x$"):
        raw = make_raw(30, seed=len(name) + ord(name[0]))
        raw.annotations.rename({"go": "<b>x</b>", "press": "=1+1"}, verbose="ERROR")
        save(raw, f"eeg/{name}/a_raw.fif")
    words = [
        "data.path=eeg",
        "data.stimulus=<b>x</b>",
        "data.response==1+1",
        "tracking.experiment=it's",
    ]
    for command, table in (("inspect", "trials.csv"), ("train", "predictions.csv")):
        cli(command, *words, "model=ridge", f"output_dir={command}")
        page = Path(command, "report.html").read_text()
        assert "<b>" not in page and "&lt;b&gt;x" in page
        assert set(pd.read_csv(Path(command, table))["subject"]) == {"<b>x", "'=1+1", "$\\x$"}
    assert "ridge" in cli("compare", "tracking.experiment=it's")


def test_inspect_writes_a_row_a_stimulus_and_names_suspect_channels(cli):
    raw = make_raw()
    raw._data[1], raw._data[2], raw._data[3] = 0, raw._data[2].clip(-1e-5, 1e-5), raw._data[3] * 8
    printed = cli(
        "inspect",
        f"data.path={save(raw, 'a_raw.fif')}",
        "data.start=cue",
        *MARKER_WORDS,
        "output_dir=out",
    )
    table = pd.read_csv("out/trials.csv")
    assert list(table) == ["subject", "recording", "trial", "onset_s", "wait_s", "rt_ms", "dropped"]
    np.testing.assert_allclose(
        table[["wait_s", "rt_ms"]], np.c_[np.full(30, 1.5), rts_ms()], atol=1e-2
    )
    assert "1 flat, 1 clipped, 1 noisy" in printed and "rtlab train" in printed


def test_a_users_own_model_through_config_dir(cli, monkeypatch):
    source = re.search(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.S)[1]
    Path("my_models.py").write_text(source)
    Path("my_conf/model").mkdir(parents=True)
    Path("my_conf/model/nearest.yaml").write_text(
        re.search(r"```yaml\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.S)[1]
    )
    monkeypatch.syspath_prepend(Path.cwd())
    cli(
        "train",
        "--config-dir",
        "my_conf",
        "model=nearest",
        "model.neighbours=9",
        *SMALL,
        FEW_CHANNELS,
        "output_dir=out",
    )
    assert rtlab.load("out")._pipeline.model.neighbours == 9
    Path("my_conf/model/ridge.yaml").write_text("")
    assert "name of a built-in" in cli("train", "--config-dir", "my_conf", code=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train data.path=nowhere", "nowhere does not exist"),
        (
            "train data.path=EEG data.stimulus=og data.response=press",
            "no marker matches 'og'.*go \\(120\\)",
        ),
        ("train data.path=EEG", "data.stimulus is not set"),
        ("train data.path=EEG data.stimulus=go", "There are no RTs"),
        ("train data.path=EEG data.stimulus=* data.response=press", "matches both"),
        ("train data.stimulos=go", "Did you mean data.stimulus"),
        ("train +typo=3", "no setting typo"),
        ("train model=cnn3", "Did you mean cnn3d"),
        ("train model=ridge model.alfa=1", "Did you mean alpha"),
        ("train model=ridge model.alpha=-1", "model.alpha must be a number above 0"),
        ("train model=cascade task=regression", "cannot do task=regression"),
        ("train model=ridge model._target_=os.system", "subclass of rtlab.Model"),
        ("train split=pooled personalize=history", "cannot go with split=pooled"),
        ("train seed=0,1", "add -m"),
        ("train split.folds=0", "split.folds must be"),
        ("train task=binary task.thresholds_ms=[1,2]", "one threshold"),
        ("train data=ds004350", "openneuro.org"),
        ("train -m metric=test/r seed=0,1", "only a val/ metric"),
        ("train -m metric=val/rmse seed=0,1", "val/rmse_ms"),
        ("train cnn3d", "NAME=VALUE"),
        ("train tracking.uri=./mlruns", "no longer tracks into a folder"),
        ("evaluate", "run= is missing"),
        ("evaluate run=latest model=ridge", "does not read model"),
        ("evaluate run=latest tracking.uri=empty.db", "no finished training run"),
        ("evaluate run=0123456789abcdef0123456789abcdef", "is not in"),
        ("analyze", "Add analysis=NAME"),
        ("trian", "Did you mean train"),
    ],
)
def test_a_mistake_ends_with_code_2_and_says_what_to_do(cli, recordings, words, message):
    assert re.search(message, cli(*words.replace("EEG", str(recordings)).split(), code=2), re.S)


def test_a_damaged_or_newer_model_folder_is_refused(trained):
    shutil.copytree(trained.output_dir / "model", "model")
    stored = json.loads(Path("model/predictor.json").read_text())
    Path("model/weights.safetensors").write_bytes(
        Path("model/weights.safetensors").read_bytes()[:-4] + bytes([1, 2, 3, 4])
    )
    with pytest.raises(rtlab.UserError, match="not a whole model folder"):
        rtlab.load("model")
    Path("model/predictor.json").write_text(json.dumps(stored | {"format_version": 99}))
    with pytest.raises(rtlab.UserError, match="Upgrade rtlab"):
        rtlab.load("model")


def test_an_output_dir_loses_nothing(cli, trained):
    Path("mine").mkdir()
    Path("mine/report.html").write_text("my own")
    assert "rtlab did not write" in cli("train", "output_dir=mine", code=2)
    assert "holds the result" in cli(
        "evaluate", f"run={trained.output_dir}", f"output_dir={trained.output_dir}", code=2
    )


@pytest.mark.parametrize(
    "words", [["--help"], ["train", "--help"], ["train", "model=cascade", "task=binary"]]
)
def test_help_and_early_mistakes_import_nothing_heavy(words):
    done = subprocess.run(
        [RTLAB[0], "-X", "importtime", *RTLAB[1:], *words], capture_output=True, text=True
    )
    assert "rtlab" in done.stdout + done.stderr and not re.search(
        r"\| +(torch|mlflow|pandas|mne|sklearn)$", done.stderr, re.M
    )


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("conf/*/*.yaml"), *ROOT.glob("sweeps/*.yaml")]), ids=lambda p: p.stem
)
def test_every_config_file_composes(path):
    from rtlab.cli.main import Call
    from rtlab.cli.sweep import plan_sweep
    from rtlab.models.contract import make_model

    word = f"{path.parent.name}={path.stem}"
    settings = [Composer().settings([word])]
    if path.parent.name == "sweeps":
        settings += [
            job["settings"]
            for job in plan_sweep(Call("train", [word, "seed=0"], []), Composer()).jobs
        ]
    assert all(isinstance(make_model(own.model), rtlab.Model) for own in settings)


def test_a_personalised_model_that_adds_nothing_neither_beats_nor_trails_the_history(cli):
    words = [
        "model=ridge",
        "personalize=history",
        "data.simulate.effect=0",
        "split.folds=2",
        *SMALL,
        FEW_CHANNELS,
    ]
    printed = cli("train", *words, "output_dir=out")
    assert abs(metrics_of("out")["test/gain_ms"]) < 1e-5 and "does not clearly beat" in printed
