"""`split.test`: test trials that rules name, and validation trials of the same kind.

The kind of split follows from where the test trials lie:

- `subject`: no test person has other trials. Validation holds out people.
- `chronological`: the test trials are their people's last. Validation holds out whole recordings
  where people have several left, and otherwise each person's last trials.
- `within_subject`: they are other recordings of people seen in training, or the start of one, but
  not the last. Validation is as for `chronological`.
- `pooled`: training trials lie on both sides of them in a recording. Validation is a random draw.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.datamodules.splitters import GAP_TRIALS, train_and_val
from rtlab.errors import counted, listing
from rtlab.trials.metadata import select_trials
from rtlab.trials.trials import Trials


def kind_of_split(table: pd.DataFrame, is_test: np.ndarray) -> str:
    """One of the module's four names, for the kept trials and a (trials,) mask of the test's."""
    if set(table["subject"][is_test]).isdisjoint(table["subject"][~is_test]):
        return "subject"
    is_tested = pd.Series(is_test.astype(int), table.index)
    boundaries = is_tested.groupby(table["scan"]).diff().abs()
    if boundaries.groupby(table["scan"]).sum().max() > 1:
        return "pooled"
    training_follows_test = is_tested.groupby(table["subject"]).diff() < 0
    return "within_subject" if training_follows_test.any() else "chronological"


def train_and_val_beside(
    table: pd.DataFrame,
    is_test: np.ndarray,
    kind: str,
    val_fraction: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The training rows and the validation rows among the trials that are not tested."""
    if kind == "pooled" or val_fraction == 0:  # which asks to learn from every other trial
        return train_and_val("pooled", table[~is_test], val_fraction, rng)

    rest = table[~_is_within_gap(table, is_test)]
    if kind == "subject" and rest["subject"].nunique() > 1:
        return train_and_val("subject", rest, val_fraction, rng)
    is_val = _in_held_out_recordings(rest, val_fraction, rng)
    if is_val.any() and set(table["scan"][is_test]).isdisjoint(rest["scan"]):
        return rest.index[~is_val].to_numpy(), rest.index[is_val].to_numpy()
    return train_and_val("chronological", rest, val_fraction, rng)


def named_test_in_words(rules: Sequence[str], trials: Trials, test_rows: np.ndarray) -> str:
    """A clause that names the test trials, and says whether their people were seen in training."""
    kept = trials.kept
    is_named = select_trials(trials.metadata.loc[kept.index], rules, "split.test")
    tested = set(kept["subject"].loc[test_rows])
    seen = tested & set(kept["subject"][~is_named])
    if not seen:
        share = "not"
    elif seen == tested:
        share = "also"
    else:
        share = f"{len(seen)} of them also"
    people = counted(len(tested), "participant")
    count = counted(len(test_rows), "trial")
    return f"the {count} with {' and '.join(rules)}, from {people} ({share} seen in training)"


def notes_on_shared_names(metadata: pd.DataFrame) -> list[str]:
    """A note if several datasets have a subject of one name, who then counts as one person."""
    if "dataset" not in metadata:
        return []
    dataset_counts = metadata.groupby("subject")["dataset"].nunique()
    shared = dataset_counts.index[dataset_counts > 1]
    if shared.empty:
        return []
    return [
        f"Subject {listing(shared)} is in several datasets, and counts as one person. If the "
        "datasets hold different people, add 'data.subject_pattern=^([^/]+/sub-[^/_]+)'."
    ]


def _is_within_gap(table: pd.DataFrame, is_test: np.ndarray) -> np.ndarray:
    """The test trials, and their nearest neighbours in the same recording."""
    by_recording = pd.Series(is_test, table.index).groupby(table["scan"])
    steps = range(-GAP_TRIALS, GAP_TRIALS + 1)
    return np.any([by_recording.shift(step, fill_value=False) for step in steps], axis=0)


def _in_held_out_recordings(
    table: pd.DataFrame, val_fraction: float, rng: np.random.Generator
) -> np.ndarray:
    """A mask of recordings that hold `val_fraction` of the trials, or of none if too few are spare.

    People give up their last recordings, in a random order, and each keeps their first.
    """
    recordings = table.groupby("scan", sort=False)["subject"].agg(subject="first", trials="size")
    by_subject = recordings.groupby("subject")
    recordings["from_end"] = by_subject.cumcount(ascending=False)
    spare = recordings[by_subject.cumcount() > 0]
    spare = spare.iloc[np.lexsort((rng.random(len(spare)), spare["from_end"]))]

    wanted_trials = val_fraction * len(table)
    if spare["trials"].sum() < wanted_trials:
        return np.zeros(len(table), bool)
    trials_before = spare["trials"].cumsum() - spare["trials"]
    return table["scan"].isin(spare.index[trials_before < wanted_trials]).to_numpy()
