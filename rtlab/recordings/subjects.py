"""Whose recording is it? Where names leave doubt, recordings are grouped, since that cannot leak a person."""

import re

from rtlab.errors import UserError

_LABELLED = re.compile(r"(?<![a-z])(?:sub-([^_/]+)|(?:subject|subj|sub|participant)[-_ ]?(\d+))", re.I)
_OCCASION = re.compile(
    r"(?<![a-z])(?:(?:session|sess|ses|run|block|day|visit|part|take)[-_ ]?\d+|pre|post)(?![a-z])"
    r"|(?<!\d)(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[-_T ]\d\d[-_.:]?\d\d(?:[-_.:]?\d\d)?)?(?!\d)",
    re.I,
)


def natural_key(text: str) -> list[object]:
    """Sorts run-2 before run-10, and pre before post."""
    text = re.sub(r"(?<![a-z])pre(?![a-z])", "pa", text.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", text))]


def assign_subjects(names: list[str], pattern: str | None) -> tuple[list[str], str]:
    """A subject for each recording's name, and the rule in words."""
    if pattern:
        matches = {name: re.search(pattern, name) for name in names}
        subjects = [match and match.group(min(1, match.re.groups)) for match in matches.values()]
        for name, subject in zip(names, subjects, strict=True):
            if not subject:
                raise UserError(f"data.subject_pattern={pattern} finds no subject in the recording's name {name!r}.")
        return [str(subject) for subject in subjects], "data.subject_pattern"
    labelled = [_LABELLED.search(name) for name in names]
    if all(labelled):
        return [match[1] or match[2] for match in labelled if match], "the label after sub- or subject"
    if len(names) == 1:
        return names, "the file's name"
    # Folders stay whole; the file's name splits into words.
    bare = [_OCCASION.sub("", name).split("/") for name in names]
    pieces = [
        [p.strip("-_ .") for p in (*parts[:-1], *re.split(r"[-_ .]+", parts[-1])) if p.strip("-_ .")] for parts in bare
    ]
    rule = "the first folder or word in which the names differ, sessions, runs and dates aside"
    for place in range(max(map(len, pieces))):
        words = [own[min(place, len(own) - 1)] if own else "1" for own in pieces]
        spelling = {word.casefold(): word for word in reversed(words)}
        if len(spelling) > 1:
            return [spelling[word.casefold()] for word in words], rule
    return ["_".join(pieces[0]) or "1"] * len(names), rule
