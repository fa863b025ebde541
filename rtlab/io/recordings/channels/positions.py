"""Places on the scalp, as points on the unit sphere."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

Position = tuple[float, float, float]  # on the unit sphere: x to the right, y to the nose, z up

# The papers' cap, laid out as the cuboid's grid.
GRID = (
    (None, "Fp1", None, "Fp2", None),
    ("F7", "F3", "Fz", "F4", "F8"),
    ("FT7", "FC3", "FCz", "FC4", "FT8"),
    ("T7", "C3", "Cz", "C4", "T8"),
    ("TP7", "CP3", "CPz", "CP4", "TP8"),
    ("P7", "P3", "Pz", "P4", "P8"),
    (None, "O1", "Oz", "O2", None),
)
CAP = tuple(name for row in GRID for name in row if name)

_FEWEST_POINTS_FOR_A_FIT = 8  # with fewer, the coordinates' own origin is the centre
_DECIMALS = 4
_NEIGHBOURS = 3
_LEAST_DISTANCE = 1e-3  # keeps the weight of a channel at the very target finite


@cache
def template(montage: str = "colin27_1005") -> dict[str, Position]:
    """The positions of one of MNE's standard montages by name; by default the 10-05 system's."""
    import mne

    layout = mne.channels.make_standard_montage(montage)
    layout.apply_trans(mne.channels.compute_native_head_t(layout))
    return on_sphere(layout.get_positions()["ch_pos"])


def on_sphere(points: Mapping[str, np.ndarray]) -> dict[str, Position]:
    """Project head coordinates in any unit onto the unit sphere around their centre.

    Points that are NaN or all zero stand for an unknown place, and are left out.
    """
    known = {name: xyz for name, xyz in points.items() if np.isfinite(xyz).all() and np.any(xyz)}
    if not known:
        return {}

    xyz = np.array(list(known.values()), float)
    if len(xyz) >= _FEWEST_POINTS_FOR_A_FIT and not _lie_in_a_plane(xyz):
        xyz -= _centre_of_sphere(xyz)
    xyz /= np.linalg.norm(xyz, axis=1, keepdims=True)
    rounded = xyz.round(_DECIMALS).tolist()
    return {name: (x, y, z) for name, (x, y, z) in zip(known, rounded, strict=True)}


def _lie_in_a_plane(xyz: np.ndarray) -> bool:
    n_axes = xyz.shape[1]
    return bool(np.linalg.matrix_rank(xyz - xyz.mean(axis=0)) < n_axes)


def _centre_of_sphere(xyz: np.ndarray) -> np.ndarray:
    """The centre c of the sphere through points p, by least squares on |p|² = 2 p·c + constant."""
    design = np.column_stack([2 * xyz, np.ones(len(xyz))])
    squared_lengths = (xyz**2).sum(axis=1)
    coefficients = np.linalg.lstsq(design, squared_lengths)[0]
    return coefficients[:-1]


def nearest_weights(target: Position, positions: Sequence[Position | None]) -> np.ndarray:
    """A weight a position, by inverse squared distance over the three nearest known ones.

    The weights sum to one.
    """
    distances = np.array([_distance(position, target) for position in positions])
    nearest = np.argsort(distances, kind="stable")[:_NEIGHBOURS]
    weights = np.zeros(len(positions))
    weights[nearest] = 1 / np.maximum(distances[nearest], _LEAST_DISTANCE) ** 2
    return weights / weights.sum()


def _distance(position: Position | None, target: Position) -> float:
    if position is None:
        return np.inf
    return float(np.linalg.norm(np.subtract(position, target)))
