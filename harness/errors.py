"""The one error for bad input, and the hint that goes with a wrong name."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_NAMES_LISTED = 12


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the cause.

    It is a `ValueError`. The command line prints the message, and ends with status 2.

    Examples
    --------
    >>> import lgp
    >>> try:
    ...     lgp.Locator.from_scenario({"network": "net1", "meter": {"noize": "1 %"}})
    ... except lgp.InputError as error:
    ...     print("did you mean" in str(error))
    True
    """


class InvalidTrial(Exception):
    """The trial cannot say anything about the search. The message is its recorded reason.

    Reasons are tallied, so a time or a place goes in the `detail`.
    """

    def __init__(self, reason: str, detail: str | None = None) -> None:
        super().__init__(reason)
        self.detail = detail


@contextmanager
def citing(place: str) -> Iterator[None]:
    """Begin the message of any InputError with the place that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(name: str, known: Iterable[str]) -> str:
    """Offer the nearest right name, or all of them if they are few, to end a message.

    >>> "unknown strategy 'balanse'" + suggest("balanse", ["paper", "balance"])
    "unknown strategy 'balanse'; did you mean 'balance'?"
    >>> "unknown strategy 'x'" + suggest("x", ["paper", "balance"])
    "unknown strategy 'x'; choose from paper, balance"
    """
    spellings = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), spellings, n=1):
        return f"; did you mean {spellings[nearest[0]]!r}?"
    if 0 < len(spellings) <= _MOST_NAMES_LISTED:
        return f"; choose from {', '.join(spellings.values())}"
    return ""
