import numpy as np

from rtlab.config.signal import Datamodule, Preprocess
from rtlab.models.classical.ensemble import Ensemble
from rtlab.models.classical.stacking import fit_member, stacking_weights
from rtlab.models.contract import FitContext, Part
from rtlab.representations.recipe import Recipe


def part_of(x, y):
    return Part(x, y - y.mean(), np.ones(len(y)), np.zeros(len(y), int))


def test_independent_members_are_stacked_by_their_regression_weights():
    rng = np.random.default_rng(0)
    outputs = rng.standard_normal((20_000, 4)) * [1, 10, 1, 1]
    y = outputs @ [2, 0.1, 0, -1] + rng.standard_normal(len(outputs))

    factors = stacking_weights(part_of(outputs, y), by_default=np.ones(4, bool))

    np.testing.assert_allclose(factors / factors[0], [1, 0.05, 0, 0], rtol=0.05)


def test_without_evidence_the_default_members_get_equal_weights():
    rng = np.random.default_rng(0)
    outputs = rng.standard_normal((500, 3)) * [1, 10, 1]
    factors = stacking_weights(
        part_of(outputs, rng.standard_normal(500)), np.array([True, True, False])
    )
    np.testing.assert_allclose(factors * outputs.std(axis=0), [1, 1, 0])


def test_features_that_memorise_their_targets_predict_nothing_out_of_fold():
    rng = np.random.default_rng(0)
    y = rng.standard_normal(900)
    noise = rng.standard_normal(900)

    def view(weights):
        return np.where(weights > 0, y, noise)[:, None]

    member = fit_member(view, part_of(noise, y), level_share=0)
    assert abs(np.corrcoef(member.held_out, y)[0, 1]) < 0.1


def test_the_ensemble_finds_an_effect_in_the_last_200_ms_through_the_windows_end():
    rng = np.random.default_rng(0)
    state = rng.standard_normal(600)
    windows_uv = rng.normal(0, 10, (600, 3, 400)).astype(np.float32)
    beta = 5 * np.sin(2 * np.pi * 20 * np.arange(400) / 200)
    levels = np.exp(0.6 * np.column_stack([rng.standard_normal((600, 9)), state]))
    windows_uv[:, 0] += beta * np.repeat(levels, 40, axis=1)

    correlations = []
    for window_end in (False, True):
        datamodule = Datamodule("covariance", window_end=window_end)
        recipe = Recipe(("C3", "Cz", "C4"), (None,) * 3, 2.0, 200.0, Preprocess(), datamodule)
        x = np.array([recipe.represent(window.copy(), 200.0) for window in windows_uv], np.float32)
        trials = Part(x, 400 + 30 * state, np.ones(600), np.zeros(600, int))
        part = np.arange(600) // 200
        model = Ensemble()
        model.fit(trials.where(part == 0), trials.where(part == 1), FitContext())
        correlations.append(np.corrcoef(model.predict(x[part == 2]), state[part == 2])[0, 1])
    assert correlations[0] < 0.35 < 0.5 < correlations[1]
