"""A run that begins only once it is needed, since opening MLflow takes seconds."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache

from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.tracking.run import Run


@contextmanager
def when_needed(tracking: AbstractContextManager[Run]) -> Iterator[Callable[[], Run]]:
    """Yield a function that gives the run of `tracking`, which begins with the first call.

    An error or a signal before that call still leaves a run that is FAILED or KILLED.
    """
    with ExitStack() as stack:
        was_asked_for = False

        @cache
        def begun() -> Run:
            nonlocal was_asked_for
            was_asked_for = True
            with console.progress("Opening MLflow", None):
                return stack.enter_context(tracking)

        try:
            yield begun
        except BaseException:
            if not was_asked_for:
                with suppress(UserError):  # a failing store must not hide the first error
                    begun()
            raise
