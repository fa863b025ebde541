"""What the name of a marker or of a column says of its role."""

import re
from collections.abc import Collection

RESPONSE = re.compile(r"(?<!cor)resp(?!ir)|(?<![a-z])(press|button|key|click|answer|rt(?![a-z]))")
STIMULUS = re.compile(r"(?<![a-z])(target|stim|stm|probe|go(?![a-z]))")
CUE = re.compile(r"(?<![a-z])(cue|fix|warn|prime|ready|start|begin|bgin)")
# What only ends or follows a stimulus or a response, and what is no part of a trial.
OTHER = re.compile(
    r"(?<![a-z])(off|offset|end|mask|blank|release|(key)?up|feedback|fb|timeout|miss(ed)?"
    r"|no resp(onse)?|block|pause|boundary|bad|blink|new segment|sync|trsp)(?![a-z])"
)
_RT_COLUMN = re.compile(
    r"(.*[_.])?(rts?|(resp|response|reaction)_?(times?|latency)|latency)([_(\[].*|ms)?"
)
_BRAINVISION_CODE = re.compile(r"^Stimulus/")  # stands before every code of the parallel port
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[_-]")


def role_of(name: str) -> re.Pattern[str] | None:
    """The role that a name indicates. `target_response` is a response, `stim_off` is OTHER."""
    words = _WORD_BREAK.sub(" ", _BRAINVISION_CODE.sub("", name)).casefold()
    return next((role for role in (OTHER, RESPONSE, STIMULUS, CUE) if role.search(words)), None)


def role_of_all(names: Collection[str]) -> re.Pattern[str] | None:
    """The role that all these names indicate, if they agree."""
    roles = {role_of(name) for name in names}
    return roles.pop() if len(roles) == 1 else None


def is_named_like_rts(column: str) -> bool:
    """Whether a column's key is such as `rt`, `key_resp.rt` or `reaction_time_(ms)`."""
    return bool(_RT_COLUMN.fullmatch(column))
