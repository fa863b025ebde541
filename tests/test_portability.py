"""The faults of Windows and macOS, as far as another system can show them."""

import errno
import io
import os
import re
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from rtlab.cli.composing import in_hydra_grammar
from rtlab.cli.main import main
from rtlab.errors import UserError
from rtlab.io.recordings.discovery.logs import matching_files
from rtlab.io.recordings.discovery.paths import find_recordings
from rtlab.reporting import page
from rtlab.runtime import console, files, shell
from rtlab.tracking.database import local_path
from rtlab.tracking.run_folder import RunFolder
from tests.helpers import MARKER_WORDS, ROOT
from tests.test_project import PAGES, shell_blocks


@pytest.fixture
def held(monkeypatch):
    """Moves by the rules of Windows. The paths in this list count as open in another program."""
    open_paths = []
    replace = Path.replace

    def replace_as_windows(source, target):
        is_open = any(path.is_relative_to(source) or path == target for path in open_paths)
        if is_open or Path(target).is_dir():
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_as_windows)
    monkeypatch.setattr(files, "_RENAME_WAITS_S", (0, 0))
    return open_paths


def make(*names):
    for name in names:
        files.write_text(Path(name), name)


def printed_in(encoding, monkeypatch, action):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    action()
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [("utf-8", "▁█ ≤ 5 µV 王"), ("cp1252", r"_# <= 5 µV \u738b"), ("ascii", r"_# <= 5 uV \u738b")],
)
def test_a_stream_gets_the_signs_that_it_has(encoding, expected, monkeypatch):
    def say_in_each_way():
        text = "▁█ ≤ 5 µV 王"
        console.say(text)
        console.status(text)
        console.table([text], [[text]])

    assert printed_in(encoding, monkeypatch, say_in_each_way).count(expected) == 4


def test_hydra_prints_any_path_into_a_cp1252_file(monkeypatch):
    words = ["train", "data.path=Łódź", "--cfg", "job"]
    assert r"\u0141ód\u017a" in printed_in("cp1252", monkeypatch, lambda: main(words))


def test_a_config_that_powershell_wrote_is_refused_with_the_remedy(cli):
    files.write_bytes(Path("mine/experiment/a.yaml"), "seed: 3".encode("utf-16"))
    assert "not in UTF-8" in cli("train", "--config-dir", "mine", "experiment=a", code=2)


def test_a_folder_takes_the_place_of_an_empty_one(held):
    Path("model").mkdir()
    with files.atomic(Path("model")) as scratch:
        make(f"{scratch}/weights")
    assert Path("model/weights").exists()


def test_a_write_outlasts_a_virus_scanner(held, monkeypatch):
    held.append(Path("scores.txt"))
    monkeypatch.setattr(files.time, "sleep", lambda _: held.clear())
    files.write_text(Path("scores.txt"), "new")
    assert Path("scores.txt").read_bytes() == b"new"


@pytest.mark.parametrize("open_name", ["predictions.csv", "figures/ladder.csv"])
def test_a_table_that_is_open_in_excel_leaves_the_earlier_run_whole(open_name, held):
    make("run/metrics.json", "run/predictions.csv", "run/figures/ladder.csv")
    files.write_text(Path("run/config.yaml"), "# rtlab train\n")
    before = files.content_digest(Path("run"))
    held.append(Path("run", open_name).absolute())

    folder = RunFolder("run", "train")
    with pytest.raises(UserError, match="Close any program"), folder.staging() as stage:
        make(f"{stage}/metrics.json")
    assert files.content_digest(Path("run")) == before


@pytest.mark.parametrize("pattern", ["drive", "drive/**/*.edf", "drive/*"])
def test_what_a_system_leaves_on_a_drive_is_no_recording(pattern):
    make("drive/p1.edf", "drive/._p1.edf", "drive/.DS_Store", "drive/Thumbs.db")
    make("drive/$RECYCLE.BIN/S-1-5/$R1.edf", "drive/__MACOSX/p1.edf", "drive/.Trashes/p2.edf")
    assert find_recordings(pattern, None)[1] == [Path("drive/p1.edf").absolute()]


def test_nor_is_it_a_log():
    make("logs/p1.csv", "logs/._p1.csv", "logs/~$p1.csv", "logs/desktop.ini")
    make("logs/$RECYCLE.BIN/$R1.csv", "logs/.ipynb_checkpoints/p1-checkpoint.csv")
    assert matching_files("logs") == [Path("logs/p1.csv").absolute()]


def test_looking_into_a_recordings_folder_does_not_change_it():
    make("a.mff/signal1.bin")
    before = files.content_digest(Path("a.mff")), files.stamp(Path("a.mff"))
    make("a.mff/.DS_Store", "a.mff/._signal1.bin", "a.mff/Thumbs.db")
    assert (files.content_digest(Path("a.mff")), files.stamp(Path("a.mff"))) == before


def test_a_recording_is_found_once_where_case_does_not_count(monkeypatch):
    make("eeg/P1.VHDR", "eeg/P1.EEG", "eeg/P1.VMRK")
    names = {str(path.absolute()).lower() for path in Path("eeg").iterdir()}
    monkeypatch.setattr(os.path, "lexists", lambda path: str(path).lower() in names)
    assert [path.name for path in find_recordings("eeg/P1*", None)[1]] == ["P1.VHDR"]


@pytest.mark.parametrize(
    "path", [r"C:\eeg\new", "D:\\my eeg (2)\\", r"\\server\lab\O'Neil", r"..\eeg\*.vhdr", "E:/eeg"]
)
def test_a_windows_path_passes_hydras_grammar(path):
    override = OverridesParser.create().parse_override(in_hydra_grammar(f"data.path={path}"))
    assert override.value() == path


def test_an_artifact_address_on_a_share_keeps_its_server():
    share = PureWindowsPath(r"\\server\lab\my runs\mlruns")
    assert PureWindowsPath(str(local_path("file://server/lab/my%20runs/mlruns"))) == share


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (r"data.path=C:\eeg", r"data.path=C:\eeg"),
        ("data.stimulus=S  1", '"data.stimulus=S  1"'),
        ("model=ridge,svm", '"model=ridge,svm"'),
        ("data.log_rows=rt>0", '"data.log_rows=rt>0"'),
        ("data.path=my eeg\\", '"data.path=my eeg\\\\"'),
        ('data.stimulus="a,b"', '"data.stimulus=""a,b"""'),
    ],
)
def test_a_proposed_command_is_quoted_for_windows(word, expected, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell.join(["rtlab", word]) == f"rtlab {expected}"


@pytest.mark.skipif(sys.platform != "win32", reason="asks cmd")
@given(st.lists(st.text("a \\\"'&|<>^,;()[]*", min_size=1), min_size=1))
def test_cmd_hands_over_the_words_that_were_quoted(words):
    line = shell.join([sys.executable, "-c", "import sys; print(sys.argv[1:])", *words])
    assert subprocess.getoutput(line) == str(words)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_a_pages_commands_have_no_bare_wildcard_which_zsh_would_refuse(path):
    for line in shell_blocks(path).splitlines():
        unquoted = re.sub(r"""'[^']*'|"[^"]*"|\s#.*""", "", line)
        if line.startswith(("rtlab ", "pip ", "python ")):
            assert not set(unquoted) & set("*?[("), line


def test_every_file_of_the_project_can_be_checked_out_on_windows():
    names = [
        path.relative_to(ROOT).as_posix()
        for folder in ("conf", "docs", "rtlab", "sweeps", "tests")
        for path in (ROOT / folder).rglob("*")
    ]
    forbidden = re.compile(r'[<>:"|?*\\]|[. ]$|/(con|prn|aux|nul|com\d|lpt\d)(\.|/|$)', re.I)
    assert [name for name in names if forbidden.search(name)] == []
    assert len({name.lower() for name in names}) == len(names)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="lists the open files in /proc")
def test_a_run_moves_and_deletes_no_file_that_it_has_open(cli, two_subjects, monkeypatch):
    touched, still_open = [], []

    def watching(function):
        def watched(path, *arguments, **keywords):
            links = Path("/proc/self/fd").iterdir()
            in_use = [str(link.resolve()) for link in links]  # a memory map has one too
            touched.append(path)
            below = f"{Path(path).absolute()}/"
            still_open.extend(name for name in in_use if f"{name}/".startswith(below))
            return function(path, *arguments, **keywords)

        return watched

    monkeypatch.setattr(Path, "replace", watching(Path.replace))
    monkeypatch.setattr(Path, "unlink", watching(Path.unlink))
    monkeypatch.setattr(files.shutil, "rmtree", watching(files.shutil.rmtree))
    monkeypatch.setattr(page, "save_chart", lambda *_: b"")  # drawing takes most of the time
    words = ["model=fcnn", "trainer.max_epochs=2", "task.calibrate=false", *MARKER_WORDS]
    cli("train", f"data.path={two_subjects}", *words, "tracking.experiment=open_files")
    assert touched
    assert still_open == []
