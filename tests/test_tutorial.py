"""The two tutorials and the page that continues the first, run on smaller simulated studies."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import rtlab
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, metrics_of
from tests.test_project import shell_blocks

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]
EEG = ROOT / "docs/tutorial.md"
STUDY = ROOT / "docs/study.md"
LIGHTNING = ROOT / "docs/tutorial-lightning.md"
SMALLER = ["data.simulate.subjects=6", "data.simulate.trials=50", "data.simulate.sfreq_hz=128"]


def block_of(page, language):
    (block,) = re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return block


def commands_of(page):
    return [shlex.split(line) for line in re.findall(r"^rtlab (.*)$", shell_blocks(page), re.M)]


def assert_files_exist(page, folders):
    names = re.findall(rf"`((?:{folders})/\S+)`", page.read_text("utf-8"))
    assert names
    assert [name for name in names if not Path(name).is_file()] == []


def effects_in(run):
    """Each person's effect at each level of the run's contrast."""
    people = pd.read_csv(f"{run}/figures/contrast.csv")
    return people.pivot(index="subject", columns="level", values="r_partial")


def test_the_eeg_tutorial_leads_from_raw_files_to_the_files_of_a_paper(cli):
    simulate, propose, check, train = commands_of(EEG)
    cli(*simulate, *SMALLER)
    assert re.search(f"Check the trials: .* {shlex.join(check[1:])}\n", cli(*propose))
    cli(*check)
    assert block_of(EEG, "text") in cli(*train, FEW_CHANNELS, "data.window_s=1")
    assert_files_exist(EEG, "main")

    groups = effects_in("main")
    welch = stats.ttest_ind(groups["B"].dropna(), groups["A"].dropna(), equal_var=False)
    assert metrics_of("main")["contrast/p_value"] == pytest.approx(welch.pvalue, rel=1e-3)
    names = {}
    exec(block_of(EEG, "python"), names)
    strongest = names["marked"].iloc[0]
    assert strongest["band"] in {"theta", "alpha"}
    assert strongest["channel"] in {"CP3", "P3"}

    evaluate, personal, export = commands_of(STUDY)
    cli(*evaluate)
    cli(*personal, FEW_CHANNELS, "data.window_s=1", "model=ridge", "datamodule=bands")
    cli(*export)
    assert_files_exist(STUDY, "main|by_session|next_day|export")

    sessions = effects_in("by_session")
    paired = stats.ttest_rel(sessions[2], sessions[1])
    assert metrics_of("by_session")["contrast/p_value"] == pytest.approx(paired.pvalue, rel=1e-3)
    assert "paired t-test" in Path("by_session/methods.txt").read_text("utf-8")
    assert pd.read_csv("next_day/predictions.csv")["recording"].str.contains("ses-2").all()
    in_r = {"rt_ms", "P3_alpha", "session", "group", "onset_s", "previous_rt_ms", "recording"}
    assert in_r <= set(pd.read_csv("export/features.csv").columns)


def test_the_lightning_tutorial_compares_the_readers_module(cli, monkeypatch):
    Path("my_module.py").write_text(block_of(LIGHTNING, "python"))
    Path("my_conf/model").mkdir(parents=True)
    Path("my_conf/model/spectrum_net.yaml").write_text(block_of(LIGHTNING, "yaml"))
    monkeypatch.syspath_prepend(Path.cwd())

    single, sweep, ui = commands_of(LIGHTNING)
    assert ui == ["ui"]  # among the tests of services
    for command in (single, sweep):
        cli(*command, *SMALL, FEW_CHANNELS, "trainer.max_epochs=2", "tracking.experiment=tutorial")

    assert_files_exist(LIGHTNING, "first|sweep")
    assert rtlab.load("first").task == "regression"
    comparison = pd.read_csv("sweep/comparison.csv")
    assert len(comparison) == 3
    assert comparison["same_trials"].all()
    assert "spectrum_net" in comparison.to_string()
