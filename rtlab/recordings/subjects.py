"""Whose recording is it? Where names leave doubt, recordings are grouped, since that cannot leak a person."""

import re

from rtlab.errors import UserError

_LABEL = re.compile(
    r"(?<![a-z])(?:sub-([^_/]*?\d[^-_/]*|[^_/]+)|(?:subject|subj|sub|participant)[-_ ]?(\d+))", re.I
)
_CODE = re.compile(r"(?<![a-z])((?:p|pp|vp|pt|id|sbj|sj|s|patient)[-_ ]?\d+)", re.I)
_PERSON = re.compile(
    r"^(subject|subj|sub|participant|patient|sbj|sj|pp|vp|pt|id|p|s)[-_ ]?(?=\d)|^sub-"
)
DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_.]?(?:[01]\d|[a-z]{3})[-_.]?[0-3]\d|[0-3]\d[-.][0-3]\d[-.](?:19|20)\d\d)"
    r"(?:[-_T ]\d\d[-_.:h]?\d\d(?:[-_.:]?\d\d(?:\.\d{3})?)?)?(?!\d)",
    re.I,
)
_OCCASION = re.compile(
    rf"(?<![a-z])(?:(?:session|sess|ses|run|block|day|visit|part|take)[-_ ]?\d+|pre|post)(?![a-z])|{DATE.pattern}"
    r"|(?<=\d)(?:r\d+|[a-d])(?![a-z\d])",
    re.I,
)


def natural_key(text: str) -> list[object]:
    """Sorts run-2 before run-10, and pre before post."""
    text = re.sub(r"(?<![a-z])pre(?![a-z])", "pa", text.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", text))]


def _spelling_key(text: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)|[-_ ](?=\d)", "", text.casefold())


def subject_key(text: str) -> str:
    """What `sub-01`, `Subject 1`, `P01` and `1` have in common."""
    return _spelling_key(_PERSON.sub("", text.casefold()))


def _first_differing_word(names: list[str]) -> list[str]:
    """Folders stay whole, and the file's name splits into words."""
    bare = [_OCCASION.sub("", name).split("/") for name in names]
    pieces = [
        [
            p.strip("-_ .")
            for p in (*parts[:-1], *re.split(r"[-_ .]+", parts[-1]))
            if p.strip("-_ .")
        ]
        for parts in bare
    ]
    for place in range(max(map(len, pieces))):
        words = [own[min(place, len(own) - 1)] if own else "1" for own in pieces]
        if len(set(map(_spelling_key, words))) > 1:
            return words
    return ["_".join(pieces[0]) or "1"] * len(names)


def _by_rule(names: list[str]) -> tuple[list[str], str]:
    words = _first_differing_word(names)
    for pattern, rule in (
        (_LABEL, "the label after sub- or subject"),
        (_CODE, "codes such as P01 in the names"),
    ):
        found = [match and match[match.lastindex or 0] for match in map(pattern.search, names)]
        codes = {_spelling_key(code) for code in found if code}
        # S2 is a session if it takes fewer values than an earlier word, such as a name; or as many, with one digit.
        rivals = {_spelling_key(word) for word in words if not re.fullmatch(r"\d{6}", word)}
        short = all(len(code) == 2 for code in found if code)
        sessions = (
            pattern is _CODE
            and all(code[0] == "s" for code in codes)
            and len(codes) < len(rivals) + short
        )
        if 2 * sum(map(bool, found)) > len(names) and not sessions:
            return [
                code or _first_differing_word([name])[0]
                for code, name in zip(found, names, strict=True)
            ], rule
    return (
        words,
        "the first folder or word in which the names differ, sessions, runs and dates aside",
    )


def assign_subjects(names: list[str], pattern: str | None) -> tuple[list[str], str]:
    """A subject for each recording's name, and the rule in words."""
    if pattern:
        matches = {name: re.search(pattern, name) for name in names}
        subjects = [match and match.group(min(1, match.re.groups)) for match in matches.values()]
        for name, subject in zip(names, subjects, strict=True):
            if not subject:
                raise UserError(
                    f"data.subject_pattern={pattern} finds no subject in the recording's name {name!r}."
                )
        return [str(subject) for subject in subjects], "data.subject_pattern"
    found, rule = _by_rule(names)
    spelling = {_spelling_key(subject): subject for subject in reversed(found)}
    return [spelling[_spelling_key(subject)] for subject in found], rule
