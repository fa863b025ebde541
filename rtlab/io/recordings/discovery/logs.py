"""Which behaviour log or table of markers belongs to which recording, by their names."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from pathlib import Path

from rtlab.errors import UserError, listing
from rtlab.io.recordings.discovery.paths import expand
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import DATE, assign_subjects, subject_key
from rtlab.runtime.files import absolute, is_hidden

_EXTENSIONS_BY_RANK = (
    (".csv", ".tsv", ".txt", ".xlsx", ".iqdat", ".xpd"),
    (".log", ".json", ".mat"),
)
_TEMPORARY_START = "~"  # of the files that Office keeps beside one that is open
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_MOST_LOGS_LISTED = 4


def matching_files(pattern: str | None) -> list[Path]:
    """The files that a path, a folder or a glob stands for, but for hidden ones."""
    if not pattern:
        return []
    paths: list[Path] = []
    for match in expand(pattern)[1]:
        paths += _shown_below(match) if match.is_dir() else [match]

    files = []
    for path in sorted(paths):
        is_file = path.is_file() or (path.is_symlink() and not path.exists())
        if is_file and not is_hidden(path) and not path.name.startswith(_TEMPORARY_START):
            files.append(path)
    return files


def _shown_below(folder: Path) -> Iterator[Path]:
    for path in folder.rglob("*"):
        folders_between = path.relative_to(folder).parents
        if not any(is_hidden(between) for between in folders_between):
            yield path


def find_tables(
    setting: str, pattern: str, sources: list[Source], subject_pattern: str | None
) -> list[Path]:
    """A table for each recording, from what `setting` matches: one for all, or each its own."""
    recordings = {source.path for source in sources}
    files = [file for file in matching_files(pattern) if file not in recordings]
    if not files:
        raise UserError(f"{setting}: no file matches {absolute(pattern)}.")
    tables = _of_likeliest_kind(files, sources)
    if len(tables) == 1:
        return tables * len(sources)

    root, _ = expand(pattern)
    names = [source.name for source in sources]
    subjects = [source.subject for source in sources]
    table_names = [table.relative_to(root).with_suffix("").as_posix() for table in tables]
    indices = match_logs(names, subjects, table_names, subject_pattern, setting)
    return [tables[index] for index in indices]


def _of_likeliest_kind(files: list[Path], sources: list[Source]) -> list[Path]:
    """The spreadsheets and delimited text; else the programs' own files; else whatever there is.

    So PsychoPy's .log gives way to its .csv. A file that names no subject, such as notes.txt,
    decides only where no file names one.
    """
    subject_words = {word for source in sources for word in _tokens(source.subject)}
    files_of_subjects = [
        file for file in files if subject_words & set(_tokens(f"{file.parent.name} {file.stem}"))
    ]
    for deciding in (files_of_subjects, files):
        for extensions in _EXTENSIONS_BY_RANK:
            if any(file.suffix.lower() in extensions for file in deciding):
                return [file for file in files if file.suffix.lower() in extensions]
    return files


def match_logs(
    names: list[str],
    subjects: list[str],
    log_names: list[str],
    subject_pattern: str | None,
    setting: str = "data.log",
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
        similarity = {}
        for index in subject_logs:
            if _agree(occasion, _occasion(log_names[index], log_subjects[index])):
                similarity[index] = _count_shared_tokens(name, log_names[index])

        highest = max(similarity.values(), default=0)
        best = [index for index, score in similarity.items() if score == highest]
        if len(best) != 1 or best[0] in paired:
            candidates = [log_names[index] for index in subject_logs]
            raise UserError(
                f"{setting}: cannot tell which log belongs to the recording {name}. "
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
