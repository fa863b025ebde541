"""What a command tells MLflow, and how a later command finds it there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from rtlab.config.parse import flatten, plain
from rtlab.config.schema import RESULT_KEYS, Settings, Tracking, Training
from rtlab.errors import UserError
from rtlab.evaluation.assessment import STATISTICS_VERSION
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.evaluation.verdict import Verdict
from rtlab.reporting.outcome import write_outcome
from rtlab.reporting.result_figures import Curves
from rtlab.reporting.score_figures import confusion_thumbnail
from rtlab.runtime import console, shell
from rtlab.runtime.files import digest
from rtlab.tracking.address import resolve_uri, without_password
from rtlab.tracking.run import DataUsed, Run
from rtlab.tracking.run_folder import RunFolder
from rtlab.tracking.store import Store
from rtlab.tracking.view import CONFUSION_IMAGE
from rtlab.trials.trials import Trials

SIMULATED_SUFFIX = " (simulated)"

_MOST_DATASET_NAME_CHARACTERS = 500  # that MLflow takes


def run_name(title: str, simulated: bool) -> str:
    """The name in MLflow's list, where a simulated run must not pass for a real one."""
    if simulated:
        return title + SIMULATED_SUFFIX
    return title


def params(settings: Training) -> dict[str, object]:
    """The settings as MLflow shows them.

    `model` and `task` go by their names, and the simulator's are there only if it ran.
    """
    left_out = ["model.tasks", "model.datamodules"]
    if settings.data.path:
        left_out.append("data.simulate.")
    values = flatten(plain(settings, RESULT_KEYS))
    return {
        key.removesuffix(".name"): value
        for key, value in values.items()
        if not key.startswith(tuple(left_out))
    }


def data_used(trials: Trials, context: str) -> DataUsed:
    """The trials as a dataset, named after their file or folder. See DataUsed for `context`."""
    path = str(trials.data.path)
    name = "simulated"
    if not trials.simulated:
        before_any_pattern = Path(path.partition("*")[0])
        name = before_any_pattern.name[:_MOST_DATASET_NAME_CHARACTERS] or "recordings"
    kept = trials.kept
    profile = {
        "num_rows": len(kept),
        "subjects": int(kept["subject"].nunique()),
        "recordings": int(kept["recording"].nunique()),
    }
    return DataUsed(name, trials.fingerprint(), path, profile, context)


def publish(
    run: Run,
    folder: RunFolder,
    metrics: Mapping[str, float],
    verdict: Verdict,
    model_name: str | None = None,
) -> None:
    """Give the tracked run the metrics, the verdict and the files of its whole folder.

    With `model_name`, the folder's model becomes a logged model, which has those metrics too.
    """
    run.note(str(verdict))
    run.describe(tags={"verdict": verdict.headline, "output_dir": folder.path})
    run.upload(folder.files())
    model_id = run.log_model(folder.path / "model", model_name) if model_name else None
    run.log(metrics, model_id=model_id)


def record_outcome(
    run: Run,
    folder: RunFolder,
    scorer: Scorer,
    outcome: Outcome,
    settings: Settings,
    command: str,
    *,
    keys: Sequence[str] = (),
    curves: Sequence[Curves] = (),
) -> None:
    """Write the folder of a run that has scored predictions and fitted nothing, and publish it.

    `keys` names the settings that its command reads beside those of a training. `curves` are
    those of the folds that made the predictions.
    """
    trials = scorer.dataset.trials
    run.describe(tags=data_tags(trials, settings) | {"command": command})
    run.log_data(data_used(trials, "evaluation"))
    with folder.writing(settings, outcome.metrics, *keys) as stage:
        write_outcome(scorer, outcome, stage, curves, command, Path(settings.cache_dir))
    publish_confusion(run, outcome.predictions, scorer.task.classes, trials.simulated)
    publish(run, folder, outcome.metrics, outcome.verdict)


def publish_confusion(
    run: Run, predictions: pd.DataFrame, classes: Sequence[str], simulated: bool
) -> None:
    """Give a classifier's run the picture that the UI sets beside those of other runs."""
    if classes:
        title = "Simulated trials" if simulated else "Trials"
        run.log_image(CONFUSION_IMAGE, confusion_thumbnail(predictions, classes, title))


def tracking_overrides(tracking: Tracking) -> str:
    """What a later command needs to find a run: settings quoted for a shell, each after a space."""
    overrides = []
    if tracking.uri:
        uri = without_password(resolve_uri(tracking.uri))
        overrides.append(f"tracking.uri={uri}")
    if tracking.experiment != Tracking().experiment:
        overrides.append(f"tracking.experiment={tracking.experiment}")
    return "".join(f" {shell.quote(override)}" for override in overrides)


def count_earlier_runs(store: Store, trials: Trials) -> int:
    """How many finished trainings on the same responses the experiment holds, however analysed.

    A run of an earlier version is known only by the fingerprint of its trials, which then had no
    checksums. A store that has stopped answering counts as empty, so that the fit is not lost.
    """
    earlier_fingerprint = replace(trials, checksums=()).fingerprint()
    tags = {"data.responses": _responses_digest(trials), "data.fingerprint": earlier_fingerprint}
    run_ids: set[str] = set()
    try:
        for name, value in tags.items():
            runs = store.search({"rtlab.kind": "train", name: value})
            run_ids.update(run.info.run_id for run in runs)
    except UserError:
        console.notice("The store does not answer, so earlier runs on these data are not counted.")
    return len(run_ids)


def _responses_digest(trials: Trials) -> str:
    responses = trials.table[["recording", "onset_s", "rt_ms"]]
    return digest(int(pd.util.hash_pandas_object(responses, index=False).sum()))


def data_tags(trials: Trials, settings: Settings) -> dict[str, str]:
    """The MLflow tags that say what data a run read."""
    is_causal = settings.preprocess.is_causal
    tags = {
        "simulated": str(trials.simulated).lower(),
        "causal": str(is_causal).lower(),
        "data.fingerprint": trials.fingerprint(),
        "data.responses": _responses_digest(trials),
        "data.window_s": str(trials.window_s),
        "rtlab.statistics": str(STATISTICS_VERSION),
    }
    if trials.survey.skipped:
        tags["data.skipped"] = "\n".join(trials.survey.skipped)
    return tags
