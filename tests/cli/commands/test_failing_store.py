"""A command whose MLflow store is down, is none, or fails on the way."""

import socket
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from tests.helpers import QUICK, metrics_of, predictions_of

pytestmark = pytest.mark.usefixtures("blank_pictures")


def test_a_server_that_is_down_is_reported_before_any_work(cli):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        port = not_listening.getsockname()[1]
        uri = f"http://me:secret@127.0.0.1:{port}"
        printed = cli("train", f"tracking.uri={uri}", "cache_dir=unused", code=2)
    assert "does not answer" in printed
    assert "secret" not in printed
    assert not Path("unused").exists()


@pytest.mark.slow
def test_a_server_that_is_not_mlflow_is_reported(cli):
    with HTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        uri = f"http://127.0.0.1:{server.server_port}"
        printed = cli("train", *QUICK, f"tracking.uri={uri}", code=2)
        server.shutdown()
    assert "Check tracking.uri" in printed


def test_a_server_that_wants_a_login_is_reported(cli):
    class WantsLogin(SimpleHTTPRequestHandler):
        def do_GET(self):
            self.send_error(401)

    with HTTPServer(("127.0.0.1", 0), WantsLogin) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        printed = cli("compare", f"tracking.uri=http://127.0.0.1:{server.server_port}", code=2)
        server.shutdown()
    assert "MLFLOW_TRACKING_USERNAME" in printed


@pytest.mark.slow
def test_a_store_that_fails_later_leaves_a_whole_run_folder(cli, monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError("gone")

    for method in ("log_batch", "log_artifact", "log_artifacts"):
        monkeypatch.setattr(f"mlflow.MlflowClient.{method}", refuse)
    printed = cli("train", *QUICK, "split.folds=2", "output_dir=out")
    assert "MLflow stopped taking" in printed
    assert Path("out/report.html").exists()
    assert len(predictions_of("out")) == metrics_of("out")["data/trials"]
