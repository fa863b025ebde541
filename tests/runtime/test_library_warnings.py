"""A library's warning is told once."""

import warnings

import pytest

from rtlab.runtime import parallel
from rtlab.runtime.library_warnings import warnings_as_notes


@pytest.mark.slow
@pytest.mark.filterwarnings("always")
def test_warnings_of_workers_and_of_this_process_are_one_note(capfd, monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    texts = [f"Odd header\nin /eeg/{name}.edf" for name in "abcd"]
    with warnings_as_notes():
        assert list(parallel.in_processes(warnings.warn, texts)) == [None] * 4
        warnings.warn(texts[1], stacklevel=1)
    said = capfd.readouterr()
    assert said.out.count("\n") == 1
    assert "warns: Odd header in /eeg/a.edf" in said.out
    assert "Odd header" not in said.err
