"""The words of a report: its methods, and its labels."""

import re

import pytest

import rtlab
from rtlab.cli.composing import Composer
from rtlab.reporting import methods_model
from rtlab.reporting import outcome as scoring
from rtlab.reporting.labels import label
from rtlab.reporting.references import references_of
from rtlab.representations.recipe import Recipe
from rtlab.tasks import make_task
from tests.helpers import MARKER_WORDS, ROOT, make_raw, save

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
    assert set(methods_model._MODELS) == {path.stem for path in (ROOT / "conf/model").iterdir()}
    for words in methods_model._MODELS.values():
        assert len(references_of(words)) == len(re.findall(CITATION, words))


def test_a_users_model_is_called_by_its_name_and_class():
    model = {"_target_": "mine.Nearest", "name": "nearest", "neighbours": 25, "radius": None}
    words = methods_model.model_in_words(model)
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


def fitting_of(*overrides):
    settings = Composer().settings(overrides)
    recipe = Recipe(("Cz",), (None,), 1.0, 100.0, settings.preprocess, settings.datamodule)
    return " ".join(methods_model.model_sentences(settings, recipe, make_task(settings.task)))


def test_a_networks_methods_hold_its_optimizer_and_all_six_departures():
    text = fitting_of("model=cnn3d")
    assert "AdamW (lr = 0.0003, weight_decay = 0.01) minimised the hybrid loss" in text
    assert text.partition("Unlike")[2].count(";") == 5
    assert "Unlike" not in fitting_of("experiment=embc2021")


@pytest.mark.parametrize("override", ["task=binary", "posthoc=rf"])
def test_a_classifier_is_not_said_to_use_a_regressions_loss(override):
    text = fitting_of("model=cnn1d", "task=regression", override, "optimizer=sgd")
    assert "momentum = 0.9) minimised the cross-entropy" in text
    assert "hybrid" not in text
    assert "log RT" not in text


@pytest.mark.slow
def test_the_methods_tell_of_an_offline_filter_a_lost_person_and_a_skipped_ica(cli):
    for seed in range(3):
        raw = make_raw(60, seed=seed, channels=["C3", "Cz", "C4"]).filter(
            0.5, None, verbose="ERROR"
        )
        if seed == 2:
            raw.annotations.onset[2::3] += 0.9  # every response is too slow
        save(raw, f"eeg/sub-{seed}_raw.fif")
    settings = (
        "data.path=eeg",
        *MARKER_WORDS,
        "model=ridge",
        "datamodule=bands",
        "data.rt_max_ms=990",
    )
    causal = rtlab.train(*settings, "output_dir=causal")
    text = (causal.output_dir / "methods.txt").read_text("utf-8")
    assert "a high-pass filter at 0.5 Hz" in text
    assert "a high-pass filter at 0.5 Hz" in causal.verdict
    assert "no later sample" not in text
    assert "Of 3 participants who were recorded, 1 had no usable trial" in text

    paper = rtlab.train(*settings, "preprocess=paper", "split.folds=2", "split=chronological")
    assert "No ocular component was removed" in (paper.output_dir / "methods.txt").read_text(
        "utf-8"
    )
    assert "1 earlier run on the same data" in paper.verdict
