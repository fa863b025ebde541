"""Which columns of a table of trials hold the features, the subject and the order."""

import fnmatch
from collections.abc import Sequence
from dataclasses import dataclass

from rtlab.config.data import Data
from rtlab.errors import UserError, listing
from rtlab.io.tables.table import Table, column_key

# The names by which a column is recognised, as `column_key` spells them. The first found counts.
SUBJECT_NAMES = (
    "subject",
    "subject_id",
    "subjectid",
    "subject_nr",
    "participant",
    "participant_id",
    "subj",
    "sub",
)
_SESSION_NAMES = ("session", "ses", "recording", "run")
_BLOCK_NAMES = ("block",)
_TRIAL_NAMES = ("trial", "trial_number", "trial_nr", "trial_num", "trial_index", "trialnumber")
_ONSET_NAMES = ("onset_s", "onset", "time_s")
_FOREPERIOD_NAMES = ("wait_s", "wait_ms", "wait", "foreperiod_s", "foreperiod_ms", "foreperiod")
RT_NAMES = ("rt", "rt_ms", "rt_s", "rt_(ms)", "rt_(s)", "response_time", "reaction_time")

_SHOWN_COLUMNS = 30


@dataclass(frozen=True)
class Layout:
    """The keys of a table's columns, or None for one that it lacks."""

    features: tuple[str, ...]
    subject: str | None
    sessions: tuple[str, ...]  # together with the subject, they name a recording
    block: str | None  # within which the trials' numbers may start again
    trial: str | None
    onset: str | None  # in seconds
    foreperiod: str | None
    rt: str | None

    @classmethod
    def of(cls, table: Table, data: Data) -> "Layout":
        """Find the columns that the settings name, and the others by their usual names."""
        roles = {
            "subject": _first_of(SUBJECT_NAMES, table),
            "block": _first_of(_BLOCK_NAMES, table),
            "trial": _first_of(_TRIAL_NAMES, table),
            "onset": _first_of(_ONSET_NAMES, table),
            "foreperiod": _first_of(_FOREPERIOD_NAMES, table),
            "rt": _rt_column(table, data.rt_column),
        }
        covariates = [table.find(name, "data.covariates") for name in data.covariates or ()]
        sessions = [name for name in _SESSION_NAMES if name in table and name not in covariates]
        extras = [column_key(name) for name in data.extra_features or ()]
        taken = [*roles.values(), *sessions, *covariates, *extras]
        features = _feature_columns(table, data.features or (), taken)
        for column in features:
            if column in extras:
                raise UserError(f"{column} is in data.features and data.extra_features. Keep one.")
            if column in (roles["rt"], *covariates):
                role = "a covariate" if column in covariates else "the RT, which is to be predicted"
                raise UserError(f"data.features: {column} is also {role}. Take it out of one.")
        return cls(features=features, sessions=tuple(sessions), **roles)

    def in_words(self) -> str:
        """What was taken from which column, so that a wrong guess shows."""
        roles = {
            "the order of trials": self.trial or "the order of the rows",
            "their time": self.onset,
            "the foreperiod": self.foreperiod,
            "each subject's recordings": " and ".join(self.sessions),
        }
        found = [f"{role} from {column}" for role, column in roles.items() if column]
        return f"The table gives {listing(found)}."


def _first_of(names: Sequence[str], table: Table) -> str | None:
    return next((name for name in names if name in table), None)


def _rt_column(table: Table, rt_column: str | None) -> str | None:
    if rt_column:
        return table.find(rt_column, "data.rt_column")
    return _first_of(RT_NAMES, table)


def _feature_columns(
    table: Table, names: Sequence[str], taken: Sequence[str | None]
) -> tuple[str, ...]:
    """A `*` in a name stands for any text, but never picks a column that is `taken`."""
    columns = []
    for name in names:
        if "*" not in name or column_key(name) in table:
            columns.append(table.find(name, "data.features"))
            continue
        pattern = column_key(name).replace("[", "[[]")
        matching = [key for key in fnmatch.filter(table.columns, pattern) if key not in taken]
        if not matching:
            raise UserError(
                f"data.features: no column of {table.origin} matches {name!r}. "
                f"Its columns: {listing(table.columns, _SHOWN_COLUMNS)}."
            )
        columns += matching
    return tuple(dict.fromkeys(columns))
