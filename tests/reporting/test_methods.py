"""The words of a report: its methods, and its labels."""

import re

import pytest

from rtlab.reporting import method_words
from rtlab.reporting import outcome as scoring
from rtlab.reporting.labels import label
from rtlab.reporting.references import references_of
from tests.helpers import ROOT

CITATION = r"[A-Z]\w+ (?:et al\.|and [A-Z]\w+), \d{4}[ab]?"


def test_the_methods_hold_the_runs_own_counts_and_a_reference_for_each_citation(trained):
    text, references = (trained.output_dir / "methods.txt").read_text("utf-8").split("References")
    assert "120 trials from 2 participants" in text
    assert "8 channels, sampled at 200 Hz" in text
    assert f"tested on {len(trained.predictions)} trials" in text
    assert "three-dimensional convolutional network" in text
    assert "foreperiod" not in text  # these trials have no start marker
    assert len(set(re.findall(CITATION, text))) == len(references.strip().split("\n\n"))


def test_the_page_shows_no_metric_by_its_key(trained):
    html = (trained.output_dir / "report.html").read_text("utf-8")
    results = re.sub(r"<[^>]*>", " ", html.partition("Repeat this run")[0])
    keys = {key.rsplit("/", 1)[-1] for key in trained.metrics if "_" in key.rsplit("/", 1)[-1]}
    assert not keys & set(re.findall(r"[\w.]+", results))


def test_the_verdict_is_printed_before_the_eeg_is_described(trained, cli, capsys, monkeypatch):
    printed = []
    monkeypatch.setattr(scoring, "describe", lambda *_: printed.append(capsys.readouterr().out))
    monkeypatch.setattr(scoring, "write_page", lambda *_: None)
    cli("evaluate", f"run={trained.output_dir}")
    assert trained.verdict.splitlines()[0] in printed[0]


def test_every_model_has_its_words_and_their_references():
    assert set(method_words._MODELS) == {path.stem for path in (ROOT / "conf/model").iterdir()}
    for words in method_words._MODELS.values():
        assert len(references_of(words)) == len(re.findall(CITATION, words))


def test_a_users_model_is_called_by_its_name_and_class():
    model = {"_target_": "mine.Nearest", "name": "nearest", "neighbours": 25, "radius": None}
    words = method_words.model_in_words(model)
    assert words == "the model nearest (mine.Nearest), with neighbours = 25"


@pytest.mark.parametrize(
    ("key", "shown"),
    [
        ("val/r_partial", "Validation partial correlation"),
        ("val_r_partial_low", "Validation partial correlation, low end"),
        ("mean_rt_ms", "Mean RT (ms)"),
        ("p_people", "p across people"),
        ("EEG channels", "EEG channels"),
    ],
)
def test_a_key_has_a_plain_label(key, shown):
    assert label(key) == shown
