"""Tell the user which file and key a piece of bad input came from."""

from collections.abc import Iterator
from contextlib import contextmanager

from harness.errors import InputError


@contextmanager
def citing(place: str) -> Iterator[None]:
    """Begin the message of any InputError with the place that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
