"""The subject of each recording, from its name.

Where names leave doubt, recordings are grouped, since that cannot leak a person.
"""

import re

from rtlab.errors import UserError, listing

# The key of the column that says whose row it is, in a log or a table of onsets.
SUBJECT_COLUMN = re.compile(r"(subject|subj|sub|participant)(_?(id|nr|no|number))?")
_TIME_OF_DAY = r"(?:[-_T ]{1,2}|[_ ]at[_ ])[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:m]?\d\d(?:\.\d{3})?)?"
DATE = re.compile(
    r"(?<!\d)(?:(?:"
    r"(?:19|20)\d\d[-_.]?(?:[01]\d|[a-z]{3})[-_.]?[0-3]\d"  # 2024-03-12 or 2024_Mar_12
    r"|[0-3]\d[-.][0-3]\d[-.](?:19|20)\d\d"  # 12.03.2024
    rf")(?:{_TIME_OF_DAY})?"
    # With a year of two digits, only a time of day tells a date from a subject's number.
    rf"|(?:\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d\d\d|\d\d[-.][0-3]\d[-.]\d\d){_TIME_OF_DAY}"
    r"|(?:19|20)\d{12}|1[4-9]\d{8}(?:\d{3})?"  # 20240312093012, or Unix time in s or ms
    r"|(?<![a-z])[0-2]?\d(?:[:h][0-5]\d(?:[:m][0-5]\d)?|\.[0-5]\d\.[0-5]\d)"  # 9h30 or 09.30.12
    r")(?!\d)",
    re.I,
)
_SHORT_DATE = re.compile(r"\d\d[0-3]\d[0-3]\d|[0-3]\d[0-3]\d\d\d")  # 240312
# What tells one person's recordings apart.
_OCCASION = re.compile(
    r"(?<![a-z])(?:(?:session|sess|ses|run|block|day|visit|part|take)[-_ ]?\d+|pre|post)(?![a-z])"
    rf"|{DATE.pattern}"
    r"|(?<=\d)(?:r\d+|[a-d])(?![a-z\d])",  # the ends of S001R02 and P01b
    re.I,
)
_OCCASION_AFTER_HYPHEN = re.compile(r"(?<!sub)-(?:session|sess|ses|run|block|day|visit)\d+", re.I)
_CONDITION = re.compile(
    r"rest(ing)?|task|baseline|practice|training|main|(re)?test|calm|busy|relax(ed)?|neutral"
    r"|e[oc]|eyes|(eyes)?[-_ ]?(open|closed?)|morning|noon|afternoon|evening|night|\d{0,2}[ap]m"
    r"|before|after|easy|hard|low|high|alert|drowsy|awake|rested|tired|fatigued?|sleep(y|dep)?"
    r"|placebo|drug|caffeine|sham|active|passive|visual|auditory|(cond|condition)[-_ ]?\w{1,2}",
    re.I,
)
_LABEL = re.compile(
    r"(?<![a-z])(?:"
    r"sub-((?:p|s|id|hc)-\d+|[a-z]+-[a-z]*\d\d[^-_/]*|[^-_/]+)"  # sub-01, sub-ann or sub-HC-01
    r"|(?:subject|subj|sub|participant)[-_ ]?(\d+)"  # Subject 1
    r"|(?:subject|participant)(?:[-_ ]|(?!s))([a-z])(?![a-z\d])"  # subjecta, but not subjects
    r")",
    re.I,
)
_CODE = re.compile(r"(?<![a-z])((?:p|pp|vp|pt|id|sbj|sj|s|patient)[-_ ]?\d+)", re.I)
_PERSON_PREFIX = re.compile(
    r"^(subject|subj|sub|participant|patient|sbj|sj|pp|vp|pt|id|p|s)[-_ ]?(?=\d)|^sub-"
)
_LEADING_ZEROS_AND_SEPARATORS = re.compile(r"(?<!\d)0+(?=\d)|[-_ ](?=\d)")
_WORD_SEPARATORS = "-_ ."
# 09-30-45 may also be a subject, a session and a run, unless its last number is too large.
_HYPHENATED_TIME = re.compile(r"(?<!\d)[0-2]\d-[0-5]\d-([0-5]\d)(?!\d)")
_MOST_RUNS = 12
_NAMELESS_SUBJECT = "1"
_FEWEST_POSSIBLE_SUBJECTS = 4
_WORDS_RULE = "the first folder or word in which the names differ, sessions, runs and dates aside"


def assign_subjects(names: list[str], pattern: str | None) -> tuple[list[str], str]:
    """A subject for each recording's name, and a description of the rule.

    `pattern` is data.subject_pattern. Without it, `P1` and `P01` are one subject, spelled as in
    the first name.
    """
    if pattern:
        return [_subject_by_pattern(name, pattern) for name in names], "data.subject_pattern"

    subjects, rule = _guess_subjects(names)
    first_spellings: dict[str, str] = {}
    for subject in subjects:
        first_spellings.setdefault(_spelling_key(subject), subject)
    return [first_spellings[_spelling_key(subject)] for subject in subjects], rule


def refuse_unclear_subjects(names: list[str]) -> None:
    """Ask for data.subject_pattern where the word taken for the subject may be a condition.

    It may be if a later word takes more values, and those occur with several of the first's, as in
    `quiet_ann`, `quiet_bo`, ... `noisy_ann`. Each person would then be on both sides of a split.
    """
    subjects, rule = _guess_subjects(names)
    if rule != _WORDS_RULE:
        return
    n_subjects = len(set(subjects))
    for words in _differing_words(names)[1:]:
        n_values = len(set(words))
        is_crossed = len(set(zip(subjects, words, strict=True))) > n_values
        are_repetitions = all(len(word) == 1 for word in words)
        has_more_values = n_values > n_subjects and n_values >= _FEWEST_POSSIBLE_SUBJECTS
        if is_crossed and has_more_values and not are_repetitions:
            raise UserError(
                f"The names of the recordings, such as {names[0]}, do not show whether the "
                f"subjects are {listing(dict.fromkeys(subjects), 4)} or "
                f"{listing(dict.fromkeys(words), 4)}. "
                "Set data.subject_pattern to a regular expression whose group is the subject, "
                "such as '^([^_/]+)' for the first word or '([^_/]+)$' for the last."
            )


def subject_key(text: str) -> str:
    """What `sub-01`, `Subject 1`, `P01` and `1` have in common."""
    return _spelling_key(_PERSON_PREFIX.sub("", text.casefold()))


def natural_key(text: str) -> list[object]:
    """Sorts run-2 before run-10, and pre before post."""
    text = re.sub(r"(?<![a-z])pre(?![a-z])", "pa", text.lower())  # `pa` sorts before `post`
    parts = re.split(r"(\d+)", text)
    return [int(part) if part.isdecimal() else part for part in parts]


def _spelling_key(text: str) -> str:
    """What `P01`, `p_1` and `P1` have in common."""
    return _LEADING_ZEROS_AND_SEPARATORS.sub("", text.casefold())


def _subject_by_pattern(name: str, pattern: str) -> str:
    """The pattern's first group, or its whole match if it has none."""
    match = re.search(pattern, name)
    subject = None
    if match:
        subject = match[1] if match.re.groups else match[0]
    if not subject:
        raise UserError(
            f"data.subject_pattern={pattern} finds no subject in the recording's name {name!r}."
        )
    return subject


def _guess_subjects(names: list[str]) -> tuple[list[str], str]:
    """The subjects by the first of three rules that fits most names, and a description of it."""
    labels = [_search(_LABEL, _OCCASION_AFTER_HYPHEN.sub("", name)) for name in names]
    if _most_are_filled(labels):
        return _fill_in(labels, names), "the label after sub- or subject"

    words = _first_differing_words(names)
    codes = [_search(_CODE, name) for name in names]
    if _most_are_filled(codes) and not _are_sessions(codes, words):
        return _fill_in(codes, names), "codes such as P01 in the names"

    return words, _WORDS_RULE


def _search(pattern: re.Pattern[str], name: str) -> str:
    """The group of the pattern that matches in a name, or an empty text."""
    match = pattern.search(name)
    return match[match.lastindex or 0] if match else ""


def _most_are_filled(subjects: list[str]) -> bool:
    n_filled = sum(subject != "" for subject in subjects)
    return n_filled > len(subjects) / 2


def _fill_in(subjects: list[str], names: list[str]) -> list[str]:
    """A name that the rule does not fit is its own subject."""
    return [subject or _whole_name(name) for subject, name in zip(subjects, names, strict=True)]


def _are_sessions(codes: list[str], words: list[str]) -> bool:
    """Whether codes such as S2 stand for sessions.

    They do if they take fewer values than an earlier word, such as a name; or as many, with one
    digit.
    """
    codes = [code for code in codes if code]
    distinct_codes = {_spelling_key(code) for code in codes}
    if not all(code.startswith("s") for code in distinct_codes):
        return False

    distinct_words = {_spelling_key(word) for word in words if not _SHORT_DATE.fullmatch(word)}
    have_one_digit = all(re.fullmatch(r".\d", code) for code in codes)
    if have_one_digit:
        return len(distinct_codes) <= len(distinct_words)
    return len(distinct_codes) < len(distinct_words)


def _first_differing_words(names: list[str]) -> list[str]:
    """Each name's word at the first place where the names differ; or else one subject for all."""
    return next(iter(_differing_words(names)), [_whole_name(names[0])] * len(names))


def _differing_words(names: list[str]) -> list[list[str]]:
    """For each place at which the names differ by more than a condition, each name's word there.

    A short name gives its last word.
    """
    times = [_HYPHENATED_TIME.search(name) for name in names]
    if all(times) and any(int(time[1]) > _MOST_RUNS for time in times if time):
        names = [_HYPHENATED_TIME.sub("", name) for name in names]
    split_names = [_words(name) or [_NAMELESS_SUBJECT] for name in names]
    differing = []
    follows_a_condition = False
    for place in range(max(map(len, split_names))):
        words = [split[min(place, len(split) - 1)] for split in split_names]
        if len({_spelling_key(word) for word in words}) == 1:
            continue
        if _are_conditions(set(words)):
            follows_a_condition = True
        elif not (follows_a_condition and _number_recordings(words)):
            differing.append(words)
    is_dated = len(differing) > 1 and all(map(_SHORT_DATE.fullmatch, differing[0]))
    return differing[1:] if is_dated and not _number_recordings(differing[1]) else differing


def _are_conditions(words: set[str]) -> bool:
    """Whether at least half of the words are usual names of conditions or of times of day."""
    return sum(bool(_CONDITION.fullmatch(word)) for word in words) >= len(words) / 2


def _number_recordings(words: list[str]) -> bool:
    """Whether words are distinct digits, as in `calm-1` and `busy-2`, which number recordings."""
    return len(set(words)) == len(words) and all(len(word) == 1 for word in words)


def _whole_name(name: str) -> str:
    return "_".join(_words(name)) or _NAMELESS_SUBJECT


def _words(name: str) -> list[str]:
    """A name's folders, which stay whole, and the words of its file, without the occasion."""
    *folders, file_name = _OCCASION.sub("", name).split("/")
    file_words = re.split(f"[{_WORD_SEPARATORS}]+", file_name)
    words = [word.strip(_WORD_SEPARATORS) for word in (*folders, *file_words)]
    return [word for word in words if word]
