"""The two longest searches, as whole processes on the default simulated cohort."""

import tempfile
from collections.abc import Iterator

from benchmarks.measure import run_python, side_by_side
from benchmarks.rows import Row, within


def searches() -> Iterator[Row]:
    """Each beside `rtlab train`. All start with an empty cache, and so also simulate."""
    features_s, grow_s, train_s = side_by_side(
        lambda: _first_run("analyze", "analysis=features"),
        lambda: _first_run("analyze", "analysis=channels_grow"),
        lambda: _first_run("train"),
        rounds=1,
    )
    yield within("A first analysis=features", "a first train", features_s, train_s, target=2)
    yield within("A first analysis=channels_grow", "a first train", grow_s, train_s, target=2)


def _first_run(*words: str) -> None:
    with tempfile.TemporaryDirectory(dir=".") as cache_dir:
        run_python(["-m", "rtlab", *words, f"cache_dir={cache_dir}"])
