import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.analysis.permutation import shifted_rows


def test_kept_trials_are_shifted_in_a_circle_within_their_recording_and_far_enough():
    table = pd.DataFrame({"scan": np.repeat([0, 1], 41), "dropped": (["x"] + [""] * 40) * 2})
    for seed in range(50):
        rows = shifted_rows(table, np.random.default_rng(seed))
        assert rows[[0, 41]].tolist() == [0, 41]
        (shift,) = set((np.arange(1, 41) - rows[1:41]) % 40)
        assert 4 <= shift <= 36
        assert sorted(rows[42:]) == list(range(42, 82))


@pytest.mark.slow
def test_a_planted_effect_passes_every_refit_on_shifted_outcomes():
    alpha, noise = np.random.default_rng(0).standard_normal((2, 240))
    trials = {"subject": np.repeat(list("abcdef"), 40), "alpha": alpha}
    pd.DataFrame(trials).assign(rt_ms=450 + 40 * alpha + 40 * noise).to_csv("t.csv", index=False)
    settings = ("data.path=t.csv", "data.features=[alpha]", "split.folds=2", "analysis.repeats=9")
    result = rtlab.analyze("analysis=permutation", *settings)
    null = pd.read_csv(result.output_dir / "steps.csv")["r_partial"]
    assert null.nunique() > 5
    assert null.abs().max() < 0.3 < result.metrics["test/r_partial"]
    assert result.metrics["permutation/p_value"] == 0.1
    assert "p is never under 0.10" in result.verdict
