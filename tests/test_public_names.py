"""What `import rtlab` gives, to Python and to editors, and that it changes nothing."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import rtlab

_BEFORE_AND_AFTER = """
import gc, json, logging, os, signal, sys
import mne, sklearn, pytorch_lightning  # what these libraries do as they load is their matter

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return repr((dict(os.environ), gc.get_threshold(), handlers, logging.root.handlers, sys.path))

before = state()
import rtlab
for name in rtlab.__all__:
    getattr(rtlab, name)
after = state()

from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
was_imported = "mlflow" in sys.modules
Store(Tracking())
print(json.dumps([before, after, was_imported, os.environ["MLFLOW_DISABLE_TELEMETRY"]]))
"""


def test_editors_see_each_public_name_where_python_finds_it():
    tree = ast.parse(Path(rtlab.__file__).read_text())
    block = next(node for node in tree.body if isinstance(node, ast.If))
    assert ast.unparse(block.test) == "TYPE_CHECKING"
    for_editors = {name.name: line.module for line in block.body for name in line.names}
    assert for_editors == rtlab._MODULES
    assert set(for_editors) == set(rtlab.__all__) <= set(dir(rtlab))
    assert Path(rtlab.__file__).with_name("py.typed").exists()


@pytest.mark.slow
def test_importing_changes_nothing_and_telemetry_is_off_before_mlflow_is_used():
    ours = ("MLFLOW_", "OMP_WAIT")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    printed = subprocess.check_output([sys.executable, "-c", _BEFORE_AND_AFTER], env=environment)
    before, after, was_imported, telemetry_is_off = json.loads(printed)
    assert after == before
    assert (was_imported, telemetry_is_off) == (False, "true")


@pytest.mark.parametrize("override", ["run=latest", "port=1", "analysis=bands"])
def test_python_refuses_what_the_command_line_refuses(cli, override):
    with pytest.raises(rtlab.UserError, match="does not read") as refusal:
        rtlab.train(override)
    assert str(refusal.value) in cli("train", override, code=2)
