"""The commands of docs/study.md, run as they are written on a smaller simulated study."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from tests.helpers import FEW_CHANNELS, ROOT, metrics_of
from tests.test_project import shell_blocks

PAGE = ROOT / "docs/study.md"
SMALLER = ["data.simulate.subjects=6", "data.simulate.trials=50", "data.simulate.sfreq_hz=128"]


@pytest.mark.slow
def test_the_page_leads_from_raw_files_to_the_files_of_a_paper(cli, blank_pictures):
    for command, rest in re.findall(r"^rtlab (\w+) (.*)$", shell_blocks(PAGE), re.M):
        words = shlex.split(rest)
        if "simulate." in rest:
            words += SMALLER
        if command == "train":
            words += [FEW_CHANNELS, "model=ridge", "datamodule=bands", "data.window_s=1"]
        cli(command, *words)

    paper = PAGE.read_text().split("## What goes into the paper")[1].split("\n## ")[0]
    names = re.findall(r"`(\S+)`", paper)
    assert names
    assert [name for name in names if not Path(name).is_file()] == []

    people = pd.read_csv("main/figures/contrast.csv").pivot(
        index="subject", columns="level", values="r_partial"
    )
    expected = stats.ttest_rel(people[2], people[1]).pvalue
    assert metrics_of("main")["contrast/p_value"] == pytest.approx(expected, rel=1e-3)
    assert "paired t-test" in Path("main/methods.txt").read_text()
    assert pd.read_csv("by_group/contrast.csv")["level"].tolist() == ["A", "B"]
    assert pd.read_csv("next_day/predictions.csv")["recording"].str.contains("ses-2").all()

    in_r = {"rt_ms", "P3_alpha", "session", "group", "onset_s", "previous_rt_ms", "recording"}
    assert in_r <= set(pd.read_csv("export/features.csv").columns)
