"""Read finished training runs for a comparison."""

from pathlib import Path

import pandas as pd
import yaml

from rtlab.config.parse import build, flatten, plain
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import UserError
from rtlab.evaluation.cautions import protocol_cautions
from rtlab.evaluation.comparison import ScoredRun
from rtlab.evaluation.many_verdicts import LEAST_P_METRIC, least_p
from rtlab.evaluation.protocol import Protocol
from rtlab.runtime.files import digest, read_json
from rtlab.tracking.run_folder import read_metrics

# What `read_run` reads.
SCORED_FILES = ("config.yaml", "metrics.json", "timing.json", "subjects.csv", "predictions.csv")


def read_run(folder: Path, label: str) -> ScoredRun:
    """What a comparison needs of a training run's folder. `label` is its id or its path."""
    try:
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        metrics = read_metrics(folder)
        if (folder / "timing.json").exists():  # earlier runs have none
            metrics |= read_json(folder / "timing.json")
        subjects = pd.read_csv(folder / "subjects.csv", converters={"subject": str})
        trials = pd.read_csv(
            folder / "predictions.csv",
            usecols=["recording", "trial", "rt_ms"],
            dtype=str,
            na_filter=False,
        )
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise UserError(f"{folder} is not the whole folder of a training run: {error}") from None
    values = {key: config[key] for key in RESULT_KEYS if key in config}
    settings = build(Settings, values)
    protocol = Protocol.of(settings, settings.split.name)
    cautions = protocol_cautions(protocol, simulated=False)
    metrics[LEAST_P_METRIC] = least_p(trials["recording"].value_counts().tolist())
    with_defaults = flatten(plain(settings, RESULT_KEYS))  # also of settings newer than the run
    test_set = digest(trials.to_numpy().tolist())
    return ScoredRun(with_defaults, metrics, subjects, test_set, label, cautions)
