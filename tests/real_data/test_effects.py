"""Published effects. Each range is the 95% interval of a least-squares fit on the other people."""

import pytest

import rtlab

TONES = "data.features=alertness data.rt_min_ms=200 data.rt_max_ms=4000 split.folds=5"
TOUCH = "data.stimulus=1 task=lapse task.lapse_if=detected=0 model=ensemble split.folds=5"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words", "low", "high"),
    [("drowsy_tones.csv", TONES, 0.073, 0.195), ("touch_detection", TOUCH, 0.033, 0.203)],
    ids=["tones", "touch"],
)
def test_a_published_effect_is_found(name, words, low, high, real, places):
    result = rtlab.train(f"data.path={real / 'real_effects' / name}", *words.split(), *places)
    assert result.metrics["verdict/eeg_predicts"] == 1
    assert low < result.metrics["test/r_partial"] < high
