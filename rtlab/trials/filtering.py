"""`data.filter` on one recording's trials, which see its metadata as columns of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtlab.io.logs.rules import apply_rule, asks_for_empty, passes_all, ruled_column
from rtlab.io.recordings.metadata import added_columns
from rtlab.io.tables.table import Table
from rtlab.trials.facts import Facts

_SETTING = "data.filter"


@dataclass(frozen=True)
class Filtered:
    """What the rules say of one recording.

    Attributes:
        passes: For each trial, whether it passes all rules.
        rules_seen: "filter=RULE" for each rule whose value occurs.
        undecided_rules: Those about metadata that the recording lacks, unless the other rules
            leave none of its trials anyway.
    """

    passes: np.ndarray
    rules_seen: tuple[str, ...] = ()
    undecided_rules: tuple[str, ...] = ()


def apply_filter(trials: Table, metadata: Mapping[str, str], rules: Sequence[str]) -> Filtered:
    """Apply the rules to a table with a row for each of a recording's trials."""
    if not rules or not len(trials):
        return Filtered(np.ones(len(trials), bool))
    varying = [column for column in trials.columns if trials[column].nunique() > 1]
    constants = trials.without(varying).cells.iloc[0].to_dict()
    added = added_columns(metadata, constants, varying)
    trials = replace(trials, cells=trials.cells.assign(**added))

    rule_results = {rule: apply_rule(rule, trials, _SETTING) for rule in rules}
    undecided = [
        rule
        for rule in rules
        if added.get(ruled_column(rule, trials, _SETTING)) == ""
        and not asks_for_empty(rule, _SETTING)
    ]
    decided = [result for rule, result in rule_results.items() if rule not in undecided]
    return Filtered(
        passes=passes_all(rule_results.values(), len(trials)),
        rules_seen=tuple(f"filter={rule}" for rule in rules if rule_results[rule].value_occurs),
        undecided_rules=tuple(undecided) if passes_all(decided, len(trials)).any() else (),
    )


def with_recording_metadata(facts: Facts, metadata: Mapping[str, str]) -> Facts:
    """The facts, with the recording's metadata among their constant columns."""
    added = added_columns(metadata, facts.constants, [*facts.stimulus, *facts.others])
    return replace(
        facts,
        constants={**facts.constants, **added},
        column_names=list(dict.fromkeys([*facts.column_names, *added])),
    )
