"""What is settled before a fit: that it can work, its split, and what it builds on."""

from dataclasses import replace
from pathlib import Path

from rtlab.config.fitting import Fitting, Split
from rtlab.config.parse import build, plain
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.config.targets import code_versions
from rtlab.datamodules.splits import Plan, make_plan
from rtlab.models.contract import make_model
from rtlab.predictor.storage import load_pipeline
from rtlab.reporting.data_summary import announce
from rtlab.representations.dataset import Dataset, make_dataset
from rtlab.runtime import console
from rtlab.runtime.files import code_version, content_digest, digest
from rtlab.tracking.locating import fold_folders, model_folder
from rtlab.trials.loading import check_trainable
from rtlab.trials.scan import stamps_beside
from rtlab.trials.trials import Trials


def check_can_fit(trials: Trials, settings: Fitting) -> None:
    """Refuse a split, a class or a model that cannot work, before any long work."""
    make_plan(trials.table, settings)
    with console.progress("Loading the model", None):
        make_model(settings.model)
        if settings.customises_lightning:
            from rtlab.models.networks.checks import check_lightning_settings

            check_lightning_settings(settings)


def with_split_used(settings: Settings, plan: Plan) -> Settings:
    """The settings with the split that was chosen in place of `auto`."""
    split = build(Split, plain(settings.split) | {"name": plan.name})
    return replace(settings, split=split)


def reused_models(settings: Settings) -> list[Path]:
    """The model folders of `posthoc.run`: one for each fold, then the one that was kept."""
    if not settings.posthoc.run:
        return []
    kept = model_folder(settings.posthoc.run, settings, ["folds"])
    folds = load_pipeline(kept).settings.split.folds
    return [*fold_folders(kept, folds), kept]


def job_key(settings: Settings, trials: Trials) -> str:
    """A digest that is the same only for the same settings, files and code.

    The code includes a user's own classes, and the files include the models of `posthoc.run`.
    """
    other_files = [folder / "predictor.json" for folder in reused_models(settings)]
    file_stamps: list[str] = []
    for scan in trials.scans:
        file_stamps += scan.stamps.values()
        file_stamps += [stamp for _, stamp in stamps_beside(scan.source)]
    other_digests = [content_digest(path) for path in other_files if path.is_file()]
    return digest(
        plain(settings, RESULT_KEYS),
        trials.fingerprint(),
        file_stamps,
        code_version(),
        code_versions(plain(settings, RESULT_KEYS)),
        other_digests,
    )


def training_data(trials: Trials, settings: Settings) -> Dataset:
    """Represent the trials, and announce them.

    Go on with `dataset.trials`: only they know which trials their signal has dropped.
    """
    cache_dir = Path(settings.cache_dir)
    dataset = make_dataset(trials, settings.preprocess, settings.datamodule, cache_dir)
    check_trainable(dataset.trials)  # now that their signal is known
    announce(dataset.trials)
    return dataset
