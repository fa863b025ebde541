"""A user's mistake ends soon, with exit code 2 and what to do."""

import re
import subprocess
import sys

import pytest

# A command, and a pattern that its message must hold. EEG stands for a folder of recordings.
MISTAKES = [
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
    ("train hydra/launcher=joblib", "Add -m"),
    ("train hydra.mode=MULTIRUN seed=0,1 metric=test/r", "only a val/ metric"),
    ("train -m hydra/sweeper=optuna", "add search.trials"),
    ("train -m hydra/launcher=basic,joblib", "cannot be swept"),
    ("train -m model=glob(nope*)", "no value to sweep"),
    ("train -m seed=0,1 hydra.sweep.subdir=same", "Each job needs its own"),
    ("train +hydra.callbacks.a._target_=nope.Nope", "hydra.callbacks.a cannot be made"),
    ("train seed=${nope} --cfg", "cannot be resolved"),
    ("train --resolve", "go with --cfg"),
    ("train cnn3d", "NAME=VALUE"),
    ("train tracking.uri=./mlruns", "no longer tracks into a folder"),
    ("evaluate", "run= is missing"),
    ("evaluate run=latest model=ridge", "does not read model"),
    ("evaluate run=latest tracking.uri=empty.db", "no finished training run"),
    ("evaluate run=0123456789abcdef0123456789abcdef", "is not in"),
    ("analyze", "Add analysis=NAME"),
    ("trian", "Did you mean train"),
]
# A line of `python -X importtime` for a library that takes long to import.
HEAVY_IMPORT = re.compile(r"\| +(torch|mlflow|pandas|mne|sklearn)$", re.MULTILINE)


@pytest.mark.parametrize(("command", "pattern"), MISTAKES)
def test_a_mistake_ends_with_code_2_and_says_what_to_do(cli, two_subjects, command, pattern):
    words = command.replace("EEG", str(two_subjects)).split()
    printed = cli(*words, code=2)
    assert re.search(pattern, printed, re.DOTALL)


@pytest.mark.parametrize(
    "words", [["--help"], ["train", "--help"], ["train", "model=cascade", "task=binary"]]
)
def test_help_and_early_mistakes_import_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "rtlab", *words]
    process = subprocess.run(command, capture_output=True, text=True)
    assert "rtlab" in process.stdout + process.stderr
    assert not HEAVY_IMPORT.search(process.stderr)
