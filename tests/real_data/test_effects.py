"""Published effects. Each reference is the mean r of a least-squares fit on the other people."""

import pytest

import rtlab

TONES = "data.features=alertness data.rt_min_ms=200 data.rt_max_ms=4000 split.folds=5"
TOUCH = "data.stimulus=1 task=lapse task.lapse_if=detected=0 model=ensemble split.folds=5"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words", "reference_r"),
    [("drowsy_tones.csv", TONES, 0.134), ("touch_detection", TOUCH, 0.118)],
    ids=["tones", "touch"],
)
def test_a_published_effect_is_found(name, words, reference_r, real, places):
    result = rtlab.train(f"data.path={real / 'real_effects' / name}", *words.split(), *places)
    assert result.metrics["verdict/eeg_predicts"] == 1
    assert (
        result.metrics["test/r_partial_low"] < reference_r < result.metrics["test/r_partial_high"]
    )
