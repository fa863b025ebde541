"""`rtlab train`: what it writes and logs, with one fold and with several."""

import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import rtlab
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, make_raw, metrics_of, predictions_of, save

pytestmark = pytest.mark.slow

KEY_COLUMNS = ["subject", "recording", "trial", "onset_s", "rt_ms", "fold"]
REGRESSION_COLUMNS = ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]
THREE_CLASS_COLUMNS = ["true_class", "predicted_class", "p_fast", "p_medium", "p_slow"]


def test_a_run_folder_and_its_mlflow_run_hold_the_same_files(trained, store_of):
    expected = {
        "config.yaml",
        "methods.txt",
        "metrics.json",
        "predictions.csv",
        "subjects.csv",
        "timing.json",
        "model",
        "report.html",
        "figures",
    }
    artifacts = store_of().client.list_artifacts(trained.run_id)
    assert {path.name for path in trained.output_dir.iterdir()} == expected
    assert {artifact.path for artifact in artifacts} == expected


def test_a_model_folder_holds_no_pickle(trained):
    for path in (trained.output_dir / "model").rglob("*"):
        if path.suffix == ".zip":
            assert all(name.endswith(".py") for name in zipfile.ZipFile(path).namelist())
        elif path.is_file() and path.suffix != ".safetensors":
            assert path.suffix in {".json", ".txt", ".yaml", ".py", ""}
            path.read_text("utf-8")  # a pickle begins with a byte that is no text


def test_the_result_holds_the_predictions_that_were_written(trained):
    written = predictions_of(trained.output_dir)
    assert list(written) == KEY_COLUMNS + REGRESSION_COLUMNS
    assert set(trained.predictions["recording"]) == {"s0_raw", "s1_raw"}
    pd.testing.assert_frame_equal(written, trained.predictions, check_dtype=False)


def test_a_run_folder_and_its_mlflow_run_hold_the_same_metrics(trained, store_of):
    metrics = metrics_of(trained.output_dir)
    written = {name: value for name, value in metrics.items() if value is not None}
    logged = store_of().get(trained.run_id).data.metrics
    assert written == pytest.approx({name: logged[name] for name in written})
    for name in ("r", "nrmse", "r_partial", "p_value"):
        assert f"val/{name}" in written
        assert f"test/{name}" in written


def test_a_run_records_its_split_its_verdict_and_its_epochs(trained, store_of):
    store = store_of()
    run = store.get(trained.run_id)
    config = yaml.safe_load((trained.output_dir / "config.yaml").read_text())
    assert config["split"]["name"] == "chronological"
    assert run.data.params["split"] == "chronological"
    assert run.info.status == "FINISHED"
    assert "too few test trials" in run.data.tags["mlflow.note.content"]
    assert len(store.client.get_metric_history(trained.run_id, "val/loss")) == 2


def test_folds_are_child_runs_and_can_be_scored_again(cli, store_of):
    task = ["task=three_class", "task.thresholds_ms=[350,450]"]
    words = [*SMALL, FEW_CHANNELS, "model=ridge", *task, "split.folds=3"]
    assert "Simulated data" in cli("train", *words, "output_dir=out")

    predictions = predictions_of("out")
    assert list(predictions) == KEY_COLUMNS + THREE_CLASS_COLUMNS
    assert predictions.groupby("fold")["subject"].nunique().tolist() == [2, 2, 2]
    assert len(predictions) == metrics_of("out")["data/trials"]

    store = store_of()
    parent = store.search({"rtlab.kind": "train"})[0]
    children = store.search({"mlflow.parentRunId": parent.info.run_id})
    assert len(children) == 3
    assert parent.data.tags["simulated"] == "true"

    page = Path("out/report.html").read_text()
    assert "SIMULATED DATA" in page
    assert "Confusion matrix" in page
    assert not re.search(r'src="(?!data:)', page)
    assert all(Path("out", link).is_file() for link in re.findall(r'href="(?!data:)(.*?)"', page))

    cli("evaluate", "run=latest", "output_dir=again")
    pd.testing.assert_frame_equal(predictions_of("again"), predictions)

    logged_words = shlex.split(parent.data.tags["command"])[1:]
    cli(*logged_words, "output_dir=repeated")
    pd.testing.assert_frame_equal(predictions_of("repeated"), predictions)


def test_the_forest_stage_reuses_a_network_unless_it_saw_the_test_trials(cli):
    words = [*SMALL, FEW_CHANNELS, "model=fcnn", "trainer.max_epochs=1"]
    reusing = [*words, "posthoc=rf", "posthoc.run=binary"]
    cli("train", *words, "task=binary", "task.thresholds_ms=[400]", "output_dir=binary")
    cli("train", *reusing, "output_dir=staged")

    network = rtlab.load("binary")._pipeline.model
    staged = rtlab.load("staged")._pipeline.model
    np.testing.assert_equal(staged.router.save(), network.save())
    assert staged.threshold_ms == 400
    assert "was fitted on" in cli("train", *reusing, "split=pooled", code=2)


def test_a_personalised_model_that_adds_nothing_neither_beats_nor_trails_the_history(cli):
    words = ["model=ridge", "personalize=history", "data.simulate.effect=0", "split.folds=2"]
    printed = cli("train", *words, *SMALL, FEW_CHANNELS, "output_dir=out")
    assert abs(metrics_of("out")["test/gain_ms"]) < 1e-5
    assert "does not clearly beat" in printed


def test_users_text_stays_text(cli):
    for subject in ("<b>x", "=1+1", "$\\x$"):
        raw = make_raw(30, seed=len(subject) + ord(subject[0]))
        raw.annotations.rename({"go": "<b>x</b>", "press": "=1+1"}, verbose="ERROR")
        save(raw, f"eeg/{subject}/a_raw.fif")
    words = [
        "data.path=eeg",
        "data.stimulus=<b>x</b>",
        "data.response==1+1",
        "tracking.experiment=it's",
    ]
    for command, table_name in (("inspect", "trials.csv"), ("train", "predictions.csv")):
        cli(command, *words, "model=ridge", f"output_dir={command}")
        page = Path(command, "report.html").read_text()
        table = pd.read_csv(Path(command, table_name))
        assert "<b>" not in page
        assert "&lt;b&gt;x" in page
        assert set(table["subject"]) == {"<b>x", "'=1+1", "$\\x$"}
    assert "ridge" in cli("compare", "tracking.experiment=it's")


def model_example(language):
    """The block of code in this language in the guide to adding a model."""
    guide = (ROOT / "docs/own-models.md").read_text().split("## The model contract")[1]
    return re.search(rf"```{language}\n(.*?)```", guide, re.DOTALL)[1]


def test_a_users_own_model_through_config_dir(cli, monkeypatch):
    Path("my_models.py").write_text(model_example("python"))
    Path("my_conf/model").mkdir(parents=True)
    Path("my_conf/model/nearest.yaml").write_text(model_example("yaml"))
    monkeypatch.syspath_prepend(Path.cwd())

    words = ["model=nearest", "model.neighbours=9", *SMALL, FEW_CHANNELS]
    cli("train", "--config-dir", "my_conf", *words, "output_dir=out")
    assert rtlab.load("out")._pipeline.model.neighbours == 9

    Path("my_conf/model/ridge.yaml").write_text("")
    assert "name of a built-in" in cli("train", "--config-dir", "my_conf", code=2)
