"""A model folder as one of MLflow's logged models."""

import tempfile
from pathlib import Path

import yaml

from rtlab.runtime.files import write_text
from rtlab.tracking.store import Store
from rtlab.tracking.weights import share_weights

# Those of a run's tags that its model must not be seen without.
_MODEL_TAGS = ("simulated", "causal", "verdict", "mlflow.note.content", "mlflow.source.name")


def upload_model(run_id: str, store: Store, folder: Path, name: str) -> str:
    """Make the folder an output of the run, with the run's params. Returns the model's id."""
    from mlflow.entities import LoggedModelOutput

    client = store.client
    run = client.get_run(run_id)
    tags = {key: value for key, value in run.data.tags.items() if key in _MODEL_TAGS}
    model = client.create_logged_model(run.info.experiment_id, name, run_id, tags, run.data.params)
    model_id = model.model_id
    client.log_model_artifacts(model_id, str(folder))
    share_weights(folder, store.on_disk(model.artifact_location))

    # This copy of MLmodel also holds the id, by which `mlflow.models.evaluate` finds the model.
    described = yaml.safe_load((folder / "MLmodel").read_bytes()) | {"model_id": model_id}
    with tempfile.TemporaryDirectory() as scratch:
        write_text(Path(scratch, "MLmodel"), yaml.safe_dump(described))
        client.log_model_artifacts(model_id, scratch)

    client.finalize_logged_model(model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(model_id, step=0)])
    return model_id
