"""Which behaviour log belongs to which recording, by their names."""

import re
from difflib import SequenceMatcher

from rtlab.errors import UserError, listing
from rtlab.recordings.subjects import DATE, assign_subjects, subject_key


def _tokens(name: str) -> list[str]:
    return [token.lstrip("0") for token in re.findall(r"[^\W\d_]+|\d+", name.casefold())]


def _occasion(name: str, subject: str) -> list[str]:
    """What tells a person's recordings apart: the numbers but for dates and the person's own, and pre or post."""
    rest = re.sub(
        rf"(?<!\d){re.escape(subject)}(?!\d)", " ", DATE.sub(" ", name), count=1, flags=re.I
    )
    return [token for token in _tokens(rest) if token.isdigit() or token in ("pre", "post")]


def _agree(one: list[str], other: list[str]) -> bool:
    """Whether the shorter is what is left of the longer when some are left out."""
    shorter, longer = sorted((one, other), key=len)
    rest = iter(longer)
    return all(token in rest for token in shorter)


def match_logs(
    names: list[str], subjects: list[str], logs: list[str], pattern: str | None
) -> list[int]:
    """For each recording, the index of the log of its subject and occasion whose name is most like its own."""
    fits = pattern and all(re.search(pattern, log) for log in logs)
    owners = assign_subjects(logs, pattern if fits else None)[0]

    def keys(subject: str) -> set[str]:
        return {subject_key(word) for word in (subject, *subject.split("_"))}

    paired: list[int] = []
    for name, subject in zip(names, subjects, strict=True):
        theirs = [index for index, owner in enumerate(owners) if keys(owner) & keys(subject)]
        likeness = {
            index: sum(
                b.size
                for b in SequenceMatcher(
                    None, _tokens(name), _tokens(logs[index])
                ).get_matching_blocks()
            )
            for index in theirs
            if _agree(_occasion(name, subject), _occasion(logs[index], owners[index]))
        }
        best = [index for index, score in likeness.items() if score == max(likeness.values())]
        if len(best) != 1 or best[0] in paired:
            raise UserError(
                f"data.log: cannot tell which log belongs to the recording {name}. The logs of subject {subject}: "
                f"{listing((logs[index] for index in theirs), 4)}. Name each log after its recording, or narrow the "
                "globs to recordings that have one log each."
            )
        paired += best
    return paired
