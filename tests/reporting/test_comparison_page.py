"""The tables for a paper."""

import shutil
import statistics
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from rtlab.evaluation.comparison import ScoredRun, compare_runs
from rtlab.reporting.comparison_page import write_comparison

pytestmark = pytest.mark.usefixtures("blank_pictures")

ODD_NAME = r"[my_net] 50% & $#{~^\}<é>--被"
SCORES = [-0.0312, 0.1187, 0.0641]


@pytest.fixture
def tex():
    runs = []
    for path in ("/lab_1", "/lab&2"):
        for val, model in enumerate((ODD_NAME, "ridge")):
            for seed, score in enumerate(SCORES):
                settings = {"model.name": model, "seed": seed, "data.path": path}
                metrics = {"val/r_partial": val, "test/r_partial": score - val}
                metrics |= {"model/parameters": 12345, "fit/seconds": 2.0 + seed}
                subjects = pd.DataFrame({"subject": list("abc"), "r_partial": [val, 0, val / 2]})
                runs.append(ScoredRun(settings, metrics, subjects, path, model))
    write_comparison(compare_runs(runs, "val/r_partial"), Path(), "rtlab compare")
    return Path("comparison.tex").read_text("ascii")


def test_the_table_has_each_mean_sd_and_cost_and_names_stay_text(tex):
    mean, sd = statistics.mean(SCORES), statistics.stdev(SCORES)
    assert rf"${mean:.3f} \pm {sd:.3f}$ & 12,345 & $3.0$" in tex
    assert rf"${mean - 1:.3f} \pm {sd:.3f}$" in tex
    assert r"my\_net{]} 50\% \& " in tex
    assert r"on lab\&2 & on lab\_1" in tex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", ["comparison.tex", "paper.tex"])
def test_it_compiles_alone_and_inside_a_paper(tex, name):
    paper = (
        r"\documentclass{article}\begin{document}\input{comparison}\typeout{AFTER}\end{document}"
    )
    Path("paper.tex").write_text(paper)
    printed = subprocess.check_output(["pdflatex", "-halt-on-error", name], text=True)
    assert ("AFTER" in printed) == (name == "paper.tex")
    assert "Missing character" not in Path(name).with_suffix(".log").read_text("latin-1")
