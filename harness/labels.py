"""How settings and figures are written for people, alike in the terminal and in a report."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# Each obstacle to a conclusion: what it means, and what in a scenario would remove it.
OBSTACLES = {
    "budget": (
        "what was left of the budget could not have settled it",
        "raise search.budget or use a less noisy meter",
    ),
    "meter bias": (
        "the portable meter's systematic error is too large for this leak, and repeats cannot help",
        "lower meter.bias or accept a larger zone with search.resolution",
    ),
    "customer meters": (
        "the customers' flows are not known well enough",
        "lower the errors of [customer_meters] or meter more customers",
    ),
    "supply meters": ("the supply meters are not accurate enough", "lower supply_meters.noise"),
    "solver residual": ("the loss is too small to be told from rounding", "raise leak.flow"),
    "out of reach": (
        "the links that would narrow it down are out of reach",
        "put more links within reach under [costs] or raise search.resolution",
    ),
    "gross error": (
        "the readings and the metered flows contradict each other",
        "state the meters' true errors under [told]",
    ),
    "more leaks": ("there seem to be more leaks than it may name", "raise search.max_leaks"),
    "moving demand": (
        "the demand of customers without a meter moves by more than the leak",
        "meter more customers or work at night",
    ),
    "too few meters": (
        "the flows that would prove it cannot all be read at the same moment",
        "raise crew.meters",
    ),
    "customers along pipes": (
        "the customers who are connected along the pipe could be drawing the loss",
        "raise search.resolution or let the crew listen, with [sounding]",
    ),
    "not heard": (
        "the crew listened along the likely pipes without hearing the leak",
        "raise sounding.detection or search.budget",
    ),
}


def value_text(value: Any) -> str:
    """A swept value, much as the user wrote it.

    >>> value_text("1 %"), value_text(["1 L/s", 2]), value_text(True)
    ('1 %', '["1 L/s", 2]', 'true')
    """
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def settings_text(settings: Mapping[str, Any], without: Sequence[str] = ()) -> str:
    """
    >>> settings_text({"network": "exnet", "seed": 2, "trials": 9}, without=["trials"])
    'network = exnet, seed = 2'
    """
    return ", ".join(f"{k} = {value_text(v)}" for k, v in settings.items() if k not in without)


def level_text(settings: Mapping[str, Any], keys: Sequence[str]) -> str:
    """The values of some keys, which tell one cell from its neighbours along an axis."""
    return ", ".join(value_text(settings[key]) for key in keys)


def percent(share: float) -> str:
    """A share in per cent, never rounded to none or to all.

    >>> percent(0.9512), percent(0.99996), percent(0.00004), percent(1)
    ('95.1', '99.996', '0.004', '100')
    """
    if share in (0, 1):
        return f"{share * 100:.0f}"
    digits = next((n for n in range(1, 8) if 0 < round(share * 100, n) < 100), 8)
    return f"{share * 100:.{digits}f}"


def percent_range(interval: Sequence[float]) -> str:
    return "–".join(map(percent, interval))


def mean_range(interval: Sequence[float] | None) -> str:
    return f"{max(interval[0], 0):.1f}–{interval[1]:.1f}" if interval else ""


def rate_text(rate: Mapping[str, Any]) -> str:
    """
    >>> rate_text({"share": 0.5, "interval": (0.25, 0.75)})
    '50.0% (25.0–75.0)'
    """
    return f"{percent(rate['share'])}% ({percent_range(rate['interval'])})"


def mean_text(efforts: Mapping[str, Any], name: str) -> str:
    """A mean of a cell's summary, with its interval."""
    if not efforts[name] or efforts[name]["mean"] is None:
        return "-"
    interval = mean_range(efforts[f"mean_{name}_interval"])
    return f"{efforts[name]['mean']:.1f}{interval and f' ({interval})'}"


def difference_text(estimate: Mapping[str, Any] | None, scale: float = 1) -> str:
    """
    >>> difference_text({"difference": 0.1, "interval": (-0.02, 0.22)}, 100)
    '+10.0 (-2.0 to +22.0)'
    """
    if estimate is None:
        return "-"
    text = f"{estimate['difference'] * scale:+.1f}"
    if not estimate["interval"]:
        return text
    low, high = (end * scale for end in estimate["interval"])
    return f"{text} ({low:+.1f} to {high:+.1f})"


def litres(flow: float) -> str:
    """
    >>> litres(0.0012345), litres(-1.5), litres(0.00001234)
    ('1.234 L/s', '-1500 L/s', '0.0123 L/s')
    """
    return f"{round(flow * 1000, 4) + 0.0:.{4 if abs(flow) < 9.9995 else 7}g} L/s"


def elapsed(seconds: int) -> str:
    """
    >>> elapsed(5400), elapsed(97215)
    ('01:30', '27:00:15')
    """
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def listed(names: Iterable[str], most: int = 5) -> str:
    """
    >>> listed("ab"), listed("abcd", most=2)
    ("'a', 'b'", "'a', 'b' and 2 more")
    """
    every = list(names)
    others = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(repr, every[:most])) + others


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
