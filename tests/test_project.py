"""The package, the docs and the stored format."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.cli.main import main
from rtlab.config.parse import flatten, plain
from rtlab.config.schema import Settings
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, make_raw, save

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def shell_blocks(page):
    return "".join(re.findall(r"^```bash\n(.*?)^```", page.read_text(), re.M | re.S)).replace(
        "\\\n", ""
    )


def test_the_wheel_builds_from_what_the_dockerfile_copies_and_trains_in_an_empty_folder(places):
    Path("src").mkdir()
    for line in re.findall(r"^COPY (.*) \S+$", (ROOT / "Dockerfile").read_text(), re.M):
        for name in line.split():
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, f"src/{name}")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd="src", check=True
    )
    zipfile.ZipFile(next(Path("src/dist").glob("*.whl"))).extractall("site")
    Path("empty").mkdir()
    script = "import rtlab.cli.main as c, sys; assert '/site/' in c.__file__; sys.exit(c.main())"
    words = ["train", "sweeps=new_subjects", "model=ridge", "seed=0", *SMALL, FEW_CHANNELS, *places]
    environment = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    subprocess.run([sys.executable, "-c", script, *words], cwd="empty", env=environment, check=True)
    assert len(list(Path("empty").glob("outputs/*/0*/report.html"))) == 1


def test_the_readmes_commands_run(cli):
    """On small data: `my_eeg/` is two planted recordings, and the simulated cohort is a small one."""
    for seed in range(2):
        raw = make_raw(40, seed=seed)
        save(
            raw.set_annotations(raw.annotations.rename({"go": "target"}, verbose="ERROR")),
            f"my_eeg/s{seed}_raw.fif",
        )
    lines = re.findall(r"^(?:rtlab |python )(\w+)(?:\.py)?(.*)$", shell_blocks(PAGES[0]), re.M)
    assert len(lines) >= 5
    for command, rest in (
        line for line in lines if line[0] != "ui"
    ):  # the UI is among the tests of services
        smaller = ["trainer.max_epochs=1", *([] if "data.path" in rest else [*SMALL, FEW_CHANNELS])]
        cli(
            command,
            *shlex.split(rest, comments=True),
            *(smaller if command in ("train", "analyze") else []),
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_and_commands_exist(page, capsys):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
    for line in re.findall(r"^rtlab (\w.*)$", shell_blocks(page), re.M):
        words = [
            word
            for word in shlex.split(line, comments=True)
            if "-m" not in line.split() or not re.search("[,(]", word)
        ]
        assert "--config-dir" in words or main([*words, "--cfg"]) == 0, (
            line,
            capsys.readouterr().err,
        )


def test_every_setting_and_public_name_is_documented():
    settings, python = ((ROOT / "docs" / name).read_text() for name in ("settings.md", "python.md"))
    assert [
        key
        for key in flatten(plain(Settings()))
        if f"`{key.removesuffix('.name')}`" not in settings
    ] == []
    assert all(f"rtlab.{name}" in python and getattr(rtlab, name) for name in rtlab.__all__)


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/stored").glob("*/")), ids=lambda folder: folder.name
)
def test_a_model_folder_of_a_released_format_predicts_as_it_did(folder):
    expected = pd.read_csv(folder / "expected.csv")
    found = rtlab.load(folder).predict(make_raw(6, seed=7))[list(expected)]
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)
