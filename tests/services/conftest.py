import os
import socket
import sys
from pathlib import Path

import pytest

import rtlab
from tests.helpers import MARKER_WORDS, make_raw, save

LSL_ON_LOOPBACK = """\
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
[ports]
IPv6 = disable
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""


@pytest.fixture(autouse=True, scope="package")
def _only_loopback(tmp_path_factory):
    """Refuse to run where there is an Ethernet or a wireless interface."""
    interfaces = [name for _, name in socket.if_nameindex()]
    outward = [name for name in interfaces if name.startswith(("e", "w"))]
    assert outward == [], "use make test-services"

    lsl_config = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    lsl_config.write_text(LSL_ON_LOOPBACK)
    scripts_folder = Path(sys.executable).parent  # holds `mlflow`
    os.environ.update(
        LSLAPICFG=str(lsl_config),
        GLOO_SOCKET_IFNAME="lo",
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
        PATH=f"{scripts_folder}{os.pathsep}{os.environ['PATH']}",
    )


@pytest.fixture(scope="package")
def trained(places, tmp_path_factory):
    """The Result of a short fit to one recording."""
    folder = tmp_path_factory.mktemp("run")
    recording = save(make_raw(60), folder / "a_raw.fif")
    return rtlab.train(
        f"data.path={recording}",
        *MARKER_WORDS,
        "task.calibrate=false",
        "trainer.max_epochs=2",
        f"output_dir={folder}",
        *places,
    )
