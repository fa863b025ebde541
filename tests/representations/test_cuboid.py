import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.io.recordings.channels import CAP, GRID, template
from rtlab.representations.cuboid import cuboid, grid_weights
from tests.representations.signals import noise


def positions_of(names):
    return tuple(template()[name] for name in names)


def test_the_cuboid_puts_the_cap_on_the_grid_and_fills_five_cells_from_their_neighbours():
    spectra = noise(30, 72)
    spectrum_of = dict(zip(CAP, spectra, strict=True))

    def mean_of(*names):
        return sum(spectrum_of[name] for name in names) / len(names)

    (cube,) = cuboid(spectra[None], CAP, positions_of(CAP))

    assert cube.shape == (72, 7, 5)
    assert sum(row.count(None) for row in GRID) == 5
    np.testing.assert_allclose(cube[:, 4, 1], spectrum_of["CP3"])
    np.testing.assert_allclose(cube[:, 0, 0], mean_of("Fp1", "F7", "F3"), atol=1e-6)
    np.testing.assert_allclose(cube[:, 0, 2], mean_of("Fp1", "Fp2", "F3", "Fz", "F4"), atol=1e-6)


@given(st.sets(st.sampled_from([*CAP, "TP9", "AF7", "AF8", "TP10", "POz"]), min_size=1))
def test_every_cell_of_any_cap_is_a_mean_of_channels(names):
    channels = tuple(sorted(names))

    weights = grid_weights(channels, positions_of(channels))

    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=2), 1, atol=1e-6)


def test_a_cuboid_without_positions_is_refused():
    with pytest.raises(UserError, match="model=cnn1d"):
        grid_weights(("Ch1", "Ch2"), (None, None))
