import numpy as np

from rtlab.models.classical.stacking import fit_member, stacking_weights
from rtlab.models.contract import Part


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
