"""The short list of places that a search suspects."""

import numpy as np

Places = tuple[list[str], list[str]]  # nodes, and pipes

_SUSPECTED = 0.95


def likeliest(nodes: dict[str, float], links: dict[str, float]) -> Places:
    """The likeliest places, with any that tie with the last of them.

    >>> likeliest({"a": 0.9, "b": 0.045, "c": 0.01}, {"p": 0.045})
    (['a', 'b'], ['p'])
    """
    chances = np.sort([*nodes.values(), *links.values()])[::-1]
    least = chances[np.argmax(chances.cumsum() >= _SUSPECTED * chances.sum())] * (1 - 1e-9)
    return [n for n in nodes if nodes[n] >= least], [n for n in links if links[n] >= least]
