"""A damaged table gives a result or a UserError, and nothing else."""

import contextlib
import io
import json
import random

import numpy as np
import pytest
from scipy.io import savemat

from rtlab.errors import UserError
from rtlab.io.tables.delimited import peek
from rtlab.io.tables.reading import read_table

N_DAMAGED_COPIES = 40
PIECES = [b"", b"\0", b"\xff", *(bytes([byte]) for byte in b'",;\t \n\r#[]{}:-.e019')]


def _mat():
    cells = np.array([["side", "rt"], ["left", 400], ["right", 500]], object)
    trials = np.array([(400, "a"), (500, "b")], [("rt", object), ("key", object)])
    file = io.BytesIO()
    savemat(file, {"cells": cells, "trials": trials, "data": {"matrix": np.eye(3)}})
    return file.getvalue()


SAMPLES = {
    "quoted.csv": b'Title\n\nn,html,rt,rt\n,,ms,s\n1,"a\n""b""",400,1\n2,c,,2\n3,d,"1,250.5",3\n',
    "bare.txt": b"1 0,45 1\n2 0,5 0\n3 0,25 1\n4 0,75 1\n",
    "log.json": json.dumps(
        {"trials": [{"rt": 1, "a": {"b": [1, 2]}}, {"rt": None}], "m": [["x", "y"], [1, 2], [3, 4]]}
    ).encode(),
    "log.mat": _mat(),
}


def damaged(content, rng):
    """With some bytes overwritten, inserted or removed."""
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        content[start : start + rng.choice([0, 1, 1, 1, 1, 9])] = rng.choice(PIECES)
    return bytes(content)


def read_all(path):
    peek(path)
    with contextlib.suppress(UserError):
        table = read_table(path)
        for column in table.columns:
            with contextlib.suppress(UserError):
                assert len(table.numbers(table.find(column, "setting"))) == len(table)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_result_or_a_clear_error(tmp_path, name):
    rng = random.Random(0)
    for _ in range(N_DAMAGED_COPIES):
        (tmp_path / name).write_bytes(damaged(SAMPLES[name], rng))
        read_all(tmp_path / name)
