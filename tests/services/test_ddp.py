"""One network trained by two processes."""

import subprocess
from pathlib import Path

import rtlab
from tests.helpers import FEW_CHANNELS, RTLAB, metrics_of, predictions_of
from tests.services.servers import SERVICE_MARKS

pytestmark = SERVICE_MARKS


def test_a_fit_on_two_processes(places):
    words = [
        "model=fcnn",
        "data.simulate.subjects=8",
        "data.simulate.effect=2",
        FEW_CHANNELS,
        "trainer.max_epochs=6",
        *places,
    ]
    ddp_words = ["trainer=ddp", "trainer.accelerator=cpu", "seed=0,1", "output_dir=ddp"]
    subprocess.run([*RTLAB, "train", "-m", *words, *ddp_words], check=True, timeout=300)
    one_process = rtlab.train(*words)

    first_job, _ = sorted(Path("ddp").glob("0*"))
    tested_trials = predictions_of(first_job)["trial"].tolist()
    metrics = metrics_of(first_job)
    assert tested_trials == one_process.predictions["trial"].tolist()
    assert metrics["test/r_partial"] > 0.3
    assert metrics["test/r"] != one_process.metrics["test/r"]
