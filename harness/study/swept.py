"""What a sweep varies: each key's value in every cell, as a number in SI where it is a quantity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harness import units
from harness.errors import InputError
from harness.labels import value_text
from harness.scenario.keys import KEYS, flatten
from harness.scenario.load import Study
from harness.scenario.schema import Scenario
from harness.scenario.sweep import parse_axes
from harness.values import Plugin

# Any other key is named by its own words: "meter.noise" is "meter noise".
_NAMES = {
    "background.flow": "background leakage",
    "costs.reachable": "links within reach",
    "costs.reading": "cost of a reading",
    "crew.logging": "logging time",
    "crew.meters": "number of meters",
    "crew.round": "length of a round",
    "crew.travel": "driving speed",
    "customer_meters.metered": "share of customers metered",
    "customer_meters.theft": "unauthorised consumption",
    "demand.along_pipes": "demand along the pipes",
    "demand.districts": "number of districts",
    "leak.count": "number of leaks",
    "meter.name": "meter",
    "model_error.demand": "demand error",
    "model_error.diameter": "diameter error",
    "model_error.roughness": "roughness error",
    "search.confidence": "stated confidence",
    "search.smallest_leak": "smallest leak sought",
    "search.strategy": "search",
    "time": "starting time",
}


@dataclass(frozen=True)
class Swept:
    """One swept key, or the name of an axis of labelled cases.

    Attributes:
        texts: By cell, as the user wrote them.
        numbers: By cell, in SI, or None unless all are quantities of one kind. A range counts as
            its middle, and a percentage as a fraction.
        unit, scale: The unit that the user wrote first, and its size in SI.
    """

    key: str
    texts: list[str]
    numbers: list[float] | None
    values: list[Any]  # for a data frame: the numbers, or else text and truth values
    unit: str = ""
    scale: float = 1.0

    @property
    def name(self) -> str:
        """The key in words, to go inside a sentence."""
        return key_name(self.key)

    @property
    def label(self) -> str:
        """For the axis of a plot, such as "Meter noise (%)"."""
        unit = self.unit
        if unit == "%" and "flow or percentage" in _kind_name(self.key):
            unit = "% of consumption"
        return self.name[:1].upper() + self.name[1:] + f" ({unit})" * bool(unit)


def key_name(key: str) -> str:
    """
    >>> key_name("supply_meters.noise"), key_name("told.model_error.demand"), key_name("my_kit")
    ('supply meter noise', 'stated demand error', 'my_kit')
    """
    if key not in KEYS:
        return key
    if key.startswith("told."):
        return f"stated {key_name(key.removeprefix('told.'))}"
    words = key.replace("meters.", "meter.").replace("sensors.", "sensor.")
    return _NAMES.get(key, words.replace(".", " ").replace("_", " "))


def swept_keys(study: Study) -> dict[str, Swept]:
    """Every key of the cells' settings, and then the keys that labelled cases set."""
    shown = list(study.cells[0].settings)
    axes = parse_axes(study.document.get("sweep", {}))
    hidden = [key for axis in axes for key in axis.keys if key in KEYS and key not in shown]
    written = [
        (flatten(_keys_of(cell.scenario)) if hidden else {}) | cell.settings for cell in study.cells
    ]
    labelled = {axis.name for axis in axes if axis.labels}
    return {
        key: _swept(key, study, [keys.get(key) for keys in written], key in labelled)
        for key in (*shown, *hidden)
    }


def _keys_of(scenario: Scenario) -> dict[str, Any]:
    return {key: value for key, value in scenario.model_dump().items() if key != "files"}


def _swept(key: str, study: Study, written: Sequence[Any], labelled: bool) -> Swept:
    parsed = ["" if labelled else _parsed(cell.scenario, key) for cell in study.cells]
    pairs = list(zip(written, parsed, strict=True))
    texts = [_text(key, *pair) for pair in pairs]
    sizes = [size for pair in pairs if (size := _quantity(key, *pair))]
    # Zero is the same in every unit, so it says nothing of the kind.
    found = [(unit, scale) for size, unit, scale in sizes if size and unit is not None]
    kinds = {units.kind_of(unit) for unit, _ in found}
    if len(sizes) < len(pairs) or (len(kinds) > 1 and kinds != {None, "share"}):
        flags = all(isinstance(value, bool) for value in parsed)
        return Swept(key, texts, None, parsed if flags else texts)
    numbers = [size for size, _, _ in sizes]
    return Swept(key, texts, numbers, numbers, *(found[0] if found else ("", 1.0)))


def _parsed(scenario: Scenario, key: str) -> Any:
    value: Any = scenario
    for name in key.split("."):
        value = getattr(value, name, None)  # a cell may lack a whole section, such as [crew]
    return value


def _kind_name(key: str) -> str:
    kinds = KEYS[key].metadata if key in KEYS else ()
    return " ".join(getattr(kind, "name", "") for kind in kinds)


def _text(key: str, written: Any, parsed: Any) -> str:
    if written is None:  # one case of several leaves the key out
        return parsed if isinstance(parsed, str) else "not set"
    if isinstance(written, list) and "range" in _kind_name(key):
        return " to ".join(map(value_text, written))
    return value_text(written)


def _quantity(key: str, written: Any, parsed: Any) -> tuple[float, str | None, float] | None:
    """A value's size in SI, its unit and that unit's size. An id is none, though it be a number."""
    first = parsed[0] if isinstance(parsed, tuple) and parsed else parsed
    is_range = isinstance(written, list) and "range" in _kind_name(key)
    if isinstance(first, str | bool | dict | Plugin) or isinstance(written, list) > is_range:
        return None
    if written is None:
        return (parsed, None, 1.0) if isinstance(parsed, int | float) else None
    try:
        ends = [units.read_any(str(end)) for end in (written if is_range else [written])]
    except InputError:
        return None
    if len({units.kind_of(unit) for size, unit, _ in ends if size}) > 1:
        return None
    _, unit, scale = max(ends)
    if isinstance(parsed, int) and not unit:
        return parsed, unit, scale  # a seed has more digits than a float
    middle = sum(size for size, _, _ in ends) / len(ends)
    return (int(middle) if isinstance(first, int) and middle.is_integer() else middle), unit, scale
