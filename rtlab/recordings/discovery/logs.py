"""Which behaviour log belongs to which recording, by their names."""

import re
from difflib import SequenceMatcher
from pathlib import Path

from rtlab.errors import UserError, listing
from rtlab.files import absolute
from rtlab.recordings.discovery.paths import expand
from rtlab.recordings.recording import Source
from rtlab.recordings.subjects import DATE, assign_subjects, subject_key

_TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx")
_HIDDEN_STARTS = (".", "~")  # Excel keeps a file `~$NAME` beside one that is open
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_MOST_LOGS_LISTED = 4


def find_logs(pattern: str, sources: list[Source], subject_pattern: str | None) -> list[Path]:
    """A log for each recording, from what `data.log` matches: one for all, or each its own."""
    root, matches = expand(pattern)
    logs = _log_files(matches, recordings={source.path for source in sources})
    if not logs:
        raise UserError(f"data.log: no file matches {absolute(pattern)}.")
    if len(logs) == 1:
        return logs * len(sources)

    names = [source.name for source in sources]
    subjects = [source.subject for source in sources]
    log_names = [log.relative_to(root).with_suffix("").as_posix() for log in logs]
    return [logs[index] for index in match_logs(names, subjects, log_names, subject_pattern)]


def _log_files(matches: list[Path], recordings: set[Path]) -> list[Path]:
    """The tables among the matches and below them; or, if there are none, all other files."""
    paths: list[Path] = []
    for match in matches:
        paths += match.rglob("*") if match.is_dir() else [match]

    files = []
    for path in sorted(paths):
        is_hidden = path.name.startswith(_HIDDEN_STARTS)
        if path.is_file() and not is_hidden and path not in recordings:
            files.append(path)
    tables = [file for file in files if file.suffix.lower() in _TABLE_EXTENSIONS]
    return tables or files


def match_logs(
    names: list[str], subjects: list[str], log_names: list[str], subject_pattern: str | None
) -> list[int]:
    """For each recording's name and subject, the index of its log.

    That is the log of its subject and occasion whose name is most like its own. A tie is refused,
    and so is a log that two recordings claim.
    """
    log_subjects = _subjects_of_logs(log_names, subject_pattern)
    paired: list[int] = []
    for name, subject in zip(names, subjects, strict=True):
        subject_logs = [
            index
            for index, log_subject in enumerate(log_subjects)
            if _is_same_person(subject, log_subject)
        ]
        occasion = _occasion(name, subject)
        likeness = {}
        for index in subject_logs:
            if _agree(occasion, _occasion(log_names[index], log_subjects[index])):
                likeness[index] = _count_shared_tokens(name, log_names[index])

        highest = max(likeness.values(), default=0)
        best = [index for index, score in likeness.items() if score == highest]
        if len(best) != 1 or best[0] in paired:
            candidates = [log_names[index] for index in subject_logs]
            raise UserError(
                f"data.log: cannot tell which log belongs to the recording {name}. "
                f"The logs of subject {subject}: {listing(candidates, _MOST_LOGS_LISTED)}. "
                "Name each log after its recording, "
                "or narrow the globs to recordings that have one log each."
            )
        paired.append(best[0])
    return paired


def _subjects_of_logs(log_names: list[str], pattern: str | None) -> list[str]:
    """The user's pattern is for recordings, and serves for the logs only if it fits them all."""
    if pattern and not all(re.search(pattern, name) for name in log_names):
        pattern = None
    subjects, _ = assign_subjects(log_names, pattern)
    return subjects


def _is_same_person(subject: str, other: str) -> bool:
    return not _person_keys(subject).isdisjoint(_person_keys(other))


def _person_keys(subject: str) -> set[str]:
    """A subject may be a whole name such as `101_eeg`, of which any word may be the person."""
    return {subject_key(word) for word in (subject, *subject.split("_"))}


def _occasion(name: str, subject: str) -> list[str]:
    """What tells a person's recordings apart.

    That is pre or post, and the numbers but for dates and the person's own.
    """
    subject_in_name = rf"(?<!\d){re.escape(subject)}(?!\d)"
    without_dates = DATE.sub(" ", name)
    rest = re.sub(subject_in_name, " ", without_dates, count=1, flags=re.I)
    return [token for token in _tokens(rest) if token.isdigit() or token in ("pre", "post")]


def _agree(occasion: list[str], other: list[str]) -> bool:
    """Whether the shorter is what is left of the longer when some tokens are left out."""
    shorter, longer = sorted((occasion, other), key=len)
    for token in shorter:
        if token not in longer:
            return False
        longer = longer[longer.index(token) + 1 :]
    return True


def _count_shared_tokens(name: str, other: str) -> int:
    """How many words and numbers two names have in the same order."""
    matcher = SequenceMatcher(None, _tokens(name), _tokens(other))
    return sum(block.size for block in matcher.get_matching_blocks())


def _tokens(name: str) -> list[str]:
    """A name's words and numbers, without case and leading zeros."""
    return [token.lstrip("0") for token in _WORD_OR_NUMBER.findall(name.casefold())]
