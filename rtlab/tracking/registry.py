"""What a `models:/` address names: a logged model, or a version of a registered one."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rtlab.errors import UserError, one_line
from rtlab.runtime.files import digest
from rtlab.tracking.address import without_password
from rtlab.tracking.store import Store, download

MODELS_SCHEME = "models:/"

_ADDRESS = re.compile(r"models:/(?P<name>[^/]+?)(?:/(?P<version>[^/]+)|@(?P<alias>[^/@]+))?")
_FORMS = "models:/MODEL_ID, models:/NAME/VERSION, models:/NAME/latest or models:/NAME@ALIAS"
# MLflow answers with the second for an unknown alias or stage.
_NOT_FOUND = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


@dataclass(frozen=True)
class StoredModel:
    """Where a model's files are, and which run made it, if the store knows that.

    `address` names this model for good, where an alias or `latest` may move to another.
    """

    artifact_uri: str
    run_id: str | None
    address: str


def find_model(address: str, store: Store) -> StoredModel:
    """Look up an address in this store. MLflow's own look-up would use the process's global one."""
    from mlflow.exceptions import MlflowException

    parts = _ADDRESS.fullmatch(address)
    if parts is None:
        raise UserError(f"run={address} is no model's address. Give {_FORMS}.")
    if store.is_missing:
        raise _not_found(address, store, "there is no such file")
    with store.reaching():
        try:
            return _look_up(store.client, **parts.groupdict())
        except MlflowException as error:
            if error.error_code in _NOT_FOUND:
                raise _not_found(address, store, one_line(error)) from None
            raise


def model_files(model: StoredModel, store: Store, cache_dir: Path) -> Path:
    """A local folder with the model's files."""
    from mlflow.artifacts import download_artifacts

    folder = store.on_disk(model.artifact_uri)
    if folder is not None:
        return folder

    # Not by the address, since an alias may move to another model.
    folder = cache_dir / "downloads" / digest(store.uri, model.artifact_uri)
    if not folder.exists():
        fetch = partial(download_artifacts, model.artifact_uri, None, None, tracking_uri=store.uri)
        with store.reaching():
            download(fetch, folder)
    return folder


def _look_up(client: Any, name: str, version: str | None, alias: str | None) -> StoredModel:
    from mlflow.exceptions import MlflowException

    if alias:
        registered = client.get_model_version_by_alias(name, alias)
    elif version is None:
        logged = client.get_logged_model(name)
        return StoredModel(logged.artifact_location, logged.source_run_id, f"{MODELS_SCHEME}{name}")
    elif version.isdigit():
        registered = client.get_model_version(name, version)
    else:
        newest_by_stage = client.get_registered_model(name).latest_versions
        candidates = [
            candidate
            for candidate in newest_by_stage
            if version.lower() in ("latest", candidate.current_stage.lower())
        ]
        if not candidates:
            raise MlflowException.invalid_parameter_value(f"{name} has no version {version}")
        registered = max(candidates, key=lambda candidate: int(candidate.version))
    artifact_uri = client.get_model_version_download_uri(name, registered.version)
    address = f"{MODELS_SCHEME}{name}/{registered.version}"
    return StoredModel(artifact_uri, registered.run_id or None, address)


def _not_found(address: str, store: Store, reason: str) -> UserError:
    return UserError(
        f"run={address} is not in {without_password(store.uri)} ({reason}). "
        f"Give {_FORMS}, or set tracking.uri to the store that holds it."
    )
