"""The package and the manual."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import rtlab
from rtlab.cli.main import main
from rtlab.config.parse import flatten, plain
from rtlab.config.schema import Settings
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, make_raw, save

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def shell_blocks(page):
    blocks = re.findall(r"^```bash\n(.*?)^```", page.read_text(), re.M | re.S)
    return "".join(blocks).replace("\\\n", "")


def copy_as_the_dockerfile_does(folder):
    folder.mkdir()
    for line in re.findall(r"^COPY (.*) \S+$", (ROOT / "Dockerfile").read_text(), re.M):
        for name in line.split():
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, folder / name)


@pytest.mark.slow
def test_the_wheel_builds_from_what_the_dockerfile_copies_and_trains_in_an_empty_folder(places):
    copy_as_the_dockerfile_does(Path("src"))
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
    subprocess.run(build, cwd="src", check=True)
    (wheel,) = Path("src/dist").glob("*.whl")
    zipfile.ZipFile(wheel).extractall("site")

    Path("empty").mkdir()
    script = "import rtlab.cli.main as c, sys; assert '/site/' in c.__file__; sys.exit(c.main())"
    words = ["train", "sweeps=new_subjects", "model=ridge", "seed=0", *SMALL, FEW_CHANNELS, *places]
    environment = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    subprocess.run([sys.executable, "-c", script, *words], cwd="empty", env=environment, check=True)
    assert len(list(Path("empty").glob("outputs/*/0*/report.html"))) == 1


@pytest.mark.slow
def test_the_readmes_commands_run(cli, blank_pictures, monkeypatch):
    """On small data: `my_eeg/` is two planted recordings, and the simulated cohort is small."""
    for seed in range(2):
        raw = make_raw(40, seed=seed)
        raw.annotations.rename({"go": "target"}, verbose="ERROR")
        save(raw, f"my_eeg/s{seed}_raw.fif")
    monkeypatch.syspath_prepend(ROOT / "examples")
    commands = r"^(?:PYTHONPATH=examples )?(?:rtlab |python )(\w+)(?:\.py)?(.*)$"
    lines = re.findall(commands, shell_blocks(README), re.M)
    assert len(lines) >= 5
    for command, rest in lines:
        if command == "ui":  # among the tests of services
            continue
        words = shlex.split(rest, comments=True)
        if command in ("train", "analyze"):
            words.append("trainer.max_epochs=1")
            if "data.path" not in rest:
                words += [*SMALL, FEW_CHANNELS]
        cli(command, *words)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The HTML of each page. A broken link fails the build."""
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    subprocess.run(build, cwd=ROOT, check=True)
    return {page.stem: page.read_text("utf-8") for page in folder.glob("*.html")}


def test_the_site_draws_its_equations_and_fetches_nothing(site):
    assert "<mfrac>" in site["scores"]
    for name, page in site.items():
        assert not re.search(r"language-math|\$<code>|<mi>\\", page), name
        assert not re.search(r'<(script|link|img)[^>]*="(https?:)?//', page), name


def test_the_site_shows_every_example(site):
    for path in [*ROOT.glob("examples/*.py"), *ROOT.glob("examples/**/*.yaml")]:
        assert path.relative_to(ROOT).as_posix() in site["examples"]


def test_the_readmes_links_exist():
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", README.read_text("utf-8")):
        assert (ROOT / target).exists(), target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_commands_compose(page, capsys):
    for line in re.findall(r"^rtlab (\w.*)$", shell_blocks(page), re.M):
        words = shlex.split(line, comments=True)
        if "--config-dir" in words or "my_module" in line:  # these need the reader's own files
            continue
        if "--info" in words or "--cfg" in words:  # in tests/cli/test_showing.py
            continue
        if "-m" in words:
            words = [word for word in words if not re.search("[,(]", word)]
        assert main([*words, "--cfg"]) == 0, (line, capsys.readouterr().err)


def test_every_setting_is_documented(site):
    keys = [key for key in flatten(plain(Settings())) if not key.endswith("._target_")]
    names = [key.removesuffix(".name") for key in keys]
    assert [name for name in names if f"<code>{name}</code>" not in site["settings"]] == []


@pytest.mark.parametrize("name", rtlab.__all__)
def test_a_public_name_is_documented_with_its_parameters_and_an_example(name, site):
    assert f'id="rtlab.{name}"' in site["python"]
    public = getattr(rtlab, name)
    docstring = inspect.getdoc(public)
    assert doctest.DocTestParser().get_examples(docstring)
    if inspect.isfunction(public):
        described = docstring.split("Parameters\n")[1].split("Returns\n")[0]
        assert [key for key in inspect.signature(public).parameters if key not in described] == []
