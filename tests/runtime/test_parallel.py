"""Work that is spread comes back whole and in order."""

import numpy as np
import pytest

from rtlab.runtime import parallel


@pytest.mark.parametrize("rows", [1, 128, 129, 1000])
def test_chunks_give_what_one_call_gives(rows):
    x = np.random.default_rng(0).normal(size=(rows, 3))
    np.testing.assert_array_equal(parallel.map_chunks(np.square, x), x * x)


@pytest.mark.parametrize(("cores", "expected_handed_over"), [(1, []), (2, [-3, -4, -5])])
def test_processes_take_over_after_two_slow_items(monkeypatch, cores, expected_handed_over):
    handed_over = []

    def in_processes(work, items):
        handed_over.extend(items)
        return map(work, items)

    monkeypatch.setattr(parallel, "in_processes", in_processes)
    monkeypatch.setattr(parallel, "cores", lambda: cores)
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES_S", -1)  # every item counts as slow
    assert parallel.spread(abs, [-1, -2, -3, -4, -5], "test") == [1, 2, 3, 4, 5]
    assert handed_over == expected_handed_over


def test_omp_num_threads_limits_the_cores(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert parallel.cores() == 1


def test_a_share_of_the_cores_ends_with_its_block(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    all_cores = parallel.cores()
    with parallel.on_cores(1):
        assert parallel.cores() == 1
    assert parallel.cores() == all_cores
