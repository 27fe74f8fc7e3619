"""A title that speaks of one network or one leak must not head the results of another."""

from collections.abc import Collection

from harness.labels import value_text
from harness.scenario.keys import Flat

_NOT_IN_A_TITLE = ("title", "version", "seed", "trials")


def amended(written: Flat, now: Flat, newly_swept: Collection[str]) -> Flat:
    """The keys as they are `now`, with a title that names each written value that was changed.

    >>> amended({"title": "Why?", "time": "00:00"}, {"title": "Why?", "time": "03:00"}, ())["title"]
    'Why? (Changed: time = 03:00.)'
    """
    changes = [
        f"{name} swept" if name in newly_swept else f"{name} = {value_text(now[name])}"
        for name, value in written.items()
        if name not in _NOT_IN_A_TITLE and (name in newly_swept or now.get(name, value) != value)
    ]
    title = written.get("title")
    if not (changes and title and isinstance(title, str) and now.get("title") == title):
        return now
    return now | {"title": f"{title} (Changed: {', '.join(changes)}.)"}
