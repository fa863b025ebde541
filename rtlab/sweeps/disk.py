"""What a sweep's jobs take on disk, and `search.keep_models`."""

import math
import shutil
from pathlib import Path
from typing import Any

from rtlab.config.metric_names import is_lower_better
from rtlab.config.schema import Settings
from rtlab.errors import counted
from rtlab.sweeps.jobs import Job
from rtlab.tracking.run import Run
from rtlab.tracking.run_folder import run_id_of
from rtlab.tracking.store import Store
from rtlab.tracking.weights import disk_bytes, remove_weights

# Of a run that a sweep with `search.keep_models` has trained: that sweep's id. No sweep removes the
# weights of a run that it has only reused.
TRAINED_BY_TAG = "rtlab.trained_by"
WITHOUT_WEIGHTS_TAG = "rtlab.without_weights"

_BYTES_PER_MB = 1e6
_BYTES_PER_GB = 1e9


def disk_forecast(job: Job, count: int) -> str:
    """What `count` jobs like this finished one will take."""
    weights_bytes, other_bytes = disk_bytes(job.folder)
    kept = job.settings.search.keep_models
    needed_bytes = min(kept or count, count) * weights_bytes + count * other_bytes
    free_bytes = shutil.disk_usage(job.folder).free
    text = (
        f"This job takes {_size(weights_bytes + other_bytes)} on disk. "
        f"{counted(count, 'job')} like it will need about {_size(needed_bytes)}, "
        f"and {_size(free_bytes)} are free."
    )
    if not kept and count * weights_bytes > min(_BYTES_PER_GB, free_bytes):
        text += " search.keep_models=5 would keep only the weights of the 5 best."
    return text


def keep_best_models(settings: Settings, sweep_id: str) -> None:
    """Remove the weights of the sweep's finished jobs but those of the best so far."""
    store = Store(settings.tracking)
    sign = 1 if is_lower_better(settings.metric, settings.metrics) else -1

    def rank(run: Any) -> tuple[float, str]:
        loss = sign * run.data.metrics.get(settings.metric, math.nan)
        return math.inf if math.isnan(loss) else loss, run.info.run_id

    kept = settings.search.keep_models
    runs = store.search({"mlflow.parentRunId": sweep_id, "rtlab.kind": "train"})
    for run in sorted(runs, key=rank)[kept:]:
        tags = run.data.tags
        if tags.get(TRAINED_BY_TAG) == sweep_id and WITHOUT_WEIGHTS_TAG not in tags:
            reason = (
                f"its weights were removed by search.keep_models={kept}. "
                "Train its settings again, or use one of the sweep's best jobs."
            )
            _remove_weights(store, run, reason)


def _remove_weights(store: Store, run: Any, reason: str) -> None:
    """From the job's folder, and from a store on this machine."""
    run_id = run.info.run_id
    Run(store, run_id).describe(tags={WITHOUT_WEIGHTS_TAG: "true"})
    with store.reaching():
        outputs = store.client.get_run(run_id).outputs.model_outputs
        models = [store.client.get_logged_model(output.model_id) for output in outputs]
    addresses = [run.info.artifact_uri, *(model.artifact_location for model in models)]
    folders = [store.on_disk(address) for address in addresses]
    job_folder = Path(run.data.tags["output_dir"])
    if run_id_of(job_folder) == run_id:
        folders.append(job_folder)
    for folder in filter(None, folders):
        remove_weights(folder, reason)


def _size(size_bytes: float) -> str:
    if size_bytes < _BYTES_PER_GB:
        return f"{size_bytes / _BYTES_PER_MB:.1f} MB"
    return f"{size_bytes / _BYTES_PER_GB:,.1f} GB"
