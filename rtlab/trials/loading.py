"""From the data settings to trials that can be trained on or scored."""

from pathlib import Path

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.recordings.simulator import simulated_data
from rtlab.trials.sources import survey
from rtlab.trials.trials import OutcomeRule, Trials, make_trials
from rtlab.trials.validation import validation_error


def real_or_simulated(data: Data, cache_dir: Path) -> Data:
    """`data` if it has a path, and else settings that read simulated recordings."""
    if data.path:
        return data
    return simulated_data(data, cache_dir)


def answered_trials(data: Data, cache_dir: Path, outcome_rule: OutcomeRule | None = None) -> Trials:
    """The trials of the recordings, refused unless their outcomes can be trained on or scored."""
    data = real_or_simulated(data, cache_dir)
    trials = make_trials(survey(data, cache_dir), data, outcome_rule)
    trials.source.check_subjects(trials.scans)
    check_trainable(trials)
    return trials


def check_trainable(trials: Trials) -> None:
    """Refuse trials whose outcomes cannot be trained on or scored."""
    problem = validation_error(trials)
    if problem:
        raise UserError(problem)
