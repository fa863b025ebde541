"""From settings to the data of a run, and what is said and logged about it."""

from dataclasses import replace
from pathlib import Path

from rtlab import console
from rtlab.config.schema import Data, Settings
from rtlab.errors import UserError, listing
from rtlab.files import absolute
from rtlab.recordings.simulator import simulated_data
from rtlab.reporting.result_page import data_in_words
from rtlab.representations.dataset import Dataset, make_dataset
from rtlab.trials.scan import survey
from rtlab.trials.trials import Trials, limits_problem, make_trials


def with_absolute_paths(settings: Settings) -> Settings:
    """So that what a run stores means the same from any folder."""
    data = settings.data
    path, log = (own and str(absolute(own)) for own in (data.path, data.log))
    return replace(
        settings,
        data=replace(data, path=path, log=log),
        cache_dir=str(absolute(settings.cache_dir)),
    )


def real_or_simulated(data: Data, cache_dir: Path) -> Data:
    return data if data.path else simulated_data(data, cache_dir)


def answered_trials(data: Data, cache_dir: Path) -> Trials:
    """A cohort whose RTs can be trained on or scored."""
    data = real_or_simulated(data, cache_dir)
    cohort = make_trials(survey(data, cache_dir), data)
    if problem := limits_problem(cohort):
        raise UserError(problem)
    return cohort


def training_data(cohort: Trials, settings: Settings) -> Dataset:
    dataset = make_dataset(
        cohort, settings.preprocess, settings.datamodule, Path(settings.cache_dir)
    )
    announce(dataset.trials)
    return dataset


def announce(cohort: Trials) -> None:
    console.say(
        f"{'Simulated data' if cohort.simulated else 'Data'}: {data_in_words(cohort)}", "bold"
    )
    if dropped := [
        f"{count:,} {reason}"
        for reason, count in cohort.table["dropped"].value_counts().items()
        if reason
    ]:
        console.say(f"Dropped, of {len(cohort.table):,} stimuli: {', '.join(dropped)}.")
    recordings: dict[str, list[str]] = {}
    for source in (sources := [scan.source for scan in cohort.scans]):
        recordings.setdefault(source.subject, []).append(source.name.rsplit("/", 1)[-1])
    if len(cohort.scans) > 1 and not cohort.simulated:
        groups = listing(
            (f"{subject} ({listing(names, 2)})" for subject, names in recordings.items()), 3
        )
        console.say(f"Subjects, from {cohort.survey.subject_rule}: {groups}.")
    if logs := [
        f"{own.name} with {own.sidecars['log'].name}" for own in sources if "log" in own.sidecars
    ]:
        console.say(f"Logs: {listing(logs, 3)}.")
    for note in cohort.notes[:8]:
        console.notice(note)
    if len(cohort.notes) > 8:
        console.notice(f"The report holds {len(cohort.notes) - 8} more notes.")


def data_metrics(cohort: Trials) -> dict[str, float]:
    kept = cohort.table[cohort.table["dropped"] == ""]
    length_s = kept["wait_s"] if cohort.window_s == "wait" else cohort.window_s
    counts = cohort.table["dropped"].value_counts()
    return {
        "data/simulated": int(cohort.simulated),
        "data/trials": len(kept),
        "data/subjects": int(kept["subject"].nunique()),
        "data/recordings": int(kept["recording"].nunique()),
        "data/skipped_files": len(cohort.survey.skipped),
        "data/median_rt_ms": float(kept["rt_ms"].median()),
        "data/previous_press_share": float((kept["since_press_s"] <= length_s).mean()),
    } | {
        f"dropped/{reason.replace(' ', '_')}": int(count)
        for reason, count in counts.items()
        if reason
    }


def data_tags(cohort: Trials, settings: Settings) -> dict[str, str]:
    tags = {
        "simulated": str(cohort.simulated).lower(),
        "causal": str(settings.preprocess.name == "causal").lower(),
        "data.fingerprint": cohort.fingerprint(),
        "data.window_s": str(cohort.window_s),
    }
    return tags | (
        {"data.skipped": "\n".join(cohort.survey.skipped)} if cohort.survey.skipped else {}
    )
