"""Ids as people type them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from harness.errors import InputError, suggest


class Names:
    """Finds an id in any letter case, unless two ids differ by no more than that.

    >>> Names("node", ["Mill", "a1", "A1"]).find("MILL")
    'Mill'
    """

    def __init__(self, kind: str, ids: Iterable[str], owner: str = "the network") -> None:
        self._kind, self._ids, self._owner = kind, list(ids), owner
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in self._ids:
            self._alike[folded(name)].append(name)

    def __contains__(self, typed: str) -> bool:
        return folded(typed) in self._alike

    def find(self, typed: str) -> str:
        """The id as the network spells it. Raises InputError."""
        alike = self._alike.get(folded(typed), [])
        if typed in alike:
            return typed
        if len(alike) > 1:
            raise InputError(f"{typed!r} could be {self._kind} {' or '.join(map(repr, alike))}")
        if not alike:
            hint = suggest(typed, self._ids)
            raise InputError(f"{self._owner} has no {self._kind} {typed!r}{hint}")
        return alike[0]


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).replace("\u200b", "").strip().casefold()
