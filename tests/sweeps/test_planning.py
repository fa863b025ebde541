"""Hydra's ways to write a sweep."""

from pathlib import Path

import pytest

from rtlab.cli.config_files import CONF
from tests.cli.recorder import plan_of


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("split=glob(*)", sorted(path.stem for path in CONF.glob("split/*.yaml"))),
        ("model=glob(r*,exclude=*forest)", ["ridge", "riemann"]),
        ("model=choice(svm,ridge)", ["svm", "ridge"]),
        ("seed=sort(3,1)", ["1", "3"]),
        ("data.bids_task=choice(Übung 1, 'b,c')", ["Übung 1", "'b,c'"]),
        ("data.channels=choice([Fz,Cz],Pz)", ["[Fz,Cz]", "Pz"]),
        ("data.stream=range(1,3)", ["1", "2"]),
    ],
)
def test_a_function_gives_a_job_a_value(word, values):
    key = word.partition("=")[0]
    assert [job.name for job in plan_of(word).jobs] == [f"{key}={value}" for value in values]


def test_a_job_knows_its_number_and_its_folder():
    words = ["hydra.sweep.dir=out", "hydra.sweep.subdir=${hydra.job.num}_${split.name}"]
    words += ["seed=${hydra:job.num}", "callbacks.own.dirpath=${hydra:runtime.output_dir}/own"]
    _, second = plan_of(*words, "split=subject,pooled").jobs
    assert second.folder == Path("out/1_pooled").absolute()
    assert second.settings.seed == 1
    assert second.settings.callbacks["own"]["dirpath"] == f"{second.folder}/own"
