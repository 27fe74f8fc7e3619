"""What each tag of a control room's export measures, where, and which way is positive."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from harness.errors import InputError, citing, suggest
from harness.hydraulics.baseline import Baseline
from harness.network.model import NodeKind
from harness.sheets.layout import UNIT_LABEL, name_and_unit
from harness.sheets.names import Names, folded
from harness.sheets.rows import Row, Sheet, read_sheets
from harness.units import kind_of

# Each word fixes the sign. "Inflow" and "outflow" do not: a tank's outflow is the network's inflow.
INTO_NETWORK, OUT_OF_NETWORK = ("supply", "draining"), ("demand", "consumption", "filling")
OF_LINKS = ("flow", "reverse flow", "status")
QUANTITIES = (*INTO_NETWORK, *OUT_OF_NETWORK, "level", "head", "pressure", *OF_LINKS)
_OF_TANKS = ("draining", "filling", "level", "head")
_WORD = "|".join(each.replace(" ", "[ _]") for each in (*QUANTITIES, "inflow", "outflow"))
_NAMES = (
    re.compile(rf"(?P<id>.+?)[ _.:/-]+(?P<word>{_WORD})", re.IGNORECASE),
    re.compile(rf"(?P<word>{_WORD})[ _.:/-]+(?P<id>.+)", re.IGNORECASE),
)
_ANY_BRACKET = re.compile(r" *[(\[][^)\]]*[)\]]$")
_COLUMNS = {
    "tag": re.compile(r"tag([ _]?name)?|name", re.IGNORECASE),
    "id": re.compile(r"((model|node|link)[ _]?)?id|place|element", re.IGNORECASE),
    "quantity": re.compile(r"quantity|measures|type", re.IGNORECASE),
    "unit": UNIT_LABEL,
}
_MOST_TITLE_ROWS = 200


class Tag(BaseModel):
    """A `quantity` at the node or link `id`. The `unit` is for an export that gives none."""

    model_config = ConfigDict(frozen=True)

    id: str
    quantity: str
    unit: str = ""


class Tags:
    """Finds a tag in the user's table or else by its name, such as `works supply`."""

    def __init__(self, baseline: Baseline, table: Mapping[str, Tag]) -> None:
        self._baseline, self._network = baseline, baseline.network
        self._table = {folded(name): tag for name, tag in table.items()}
        self._nodes = Names("node", self._network.node_ids)
        self._links = Names("link", self._network.link_ids)

    def is_known(self, name: str) -> bool:
        """Whether the name is in the table, or is of some place in the network."""
        return bool(self._listed(name) or self._named(name) or self._bare(name) in self._nodes)

    def is_status(self, name: str) -> bool:
        listed, named = self._listed(name), self._named(name)
        return listed.quantity == "status" if listed else bool(named and named[1] == "status")

    def find(self, name: str, unit: str) -> Tag | None:
        """None for a tag that is of no use here. Raises InputError for one that is unclear."""
        if listed := self._listed(name):
            return listed
        if named := self._named(name):
            return self.tag(*named)
        if (place := self._bare(name)) not in self._nodes or kind_of(unit) != "flow":
            return None
        is_customer = self._baseline.customers[self._network.node_index[self._nodes.find(place)]]
        return self.tag(place, "demand" if is_customer and place not in self._links else "outflow")

    def tag(self, place: str, quantity: str, unit: str = "") -> Tag:
        """Raises InputError unless the network has such a place, and it can have the quantity."""
        word, network = folded(quantity).replace("_", " "), self._network
        if word in ("inflow", "outflow") or (word == "flow" and place not in self._links):
            raise InputError(f"does not say which way is positive; {self._advice(place)}")
        if word not in QUANTITIES:
            raise InputError(f"unknown quantity {quantity!r}{suggest(quantity, QUANTITIES)}")
        place = (self._links if word in OF_LINKS else self._nodes).find(place)
        if word in _OF_TANKS and network.node_kind[network.node_index[place]] != NodeKind.TANK:
            raise InputError(f"{place!r} is not a tank, so it has no {word}")
        return Tag(id=place, quantity=word, unit=unit)

    def _advice(self, place: str) -> str:
        if place not in self._nodes and place in self._links:
            return f"call it '{place} flow' if it is positive from the link's start to its end"
        place = self._nodes.find(place)
        if self._network.node_kind[self._network.node_index[place]] == NodeKind.TANK:
            return f"call it '{place} filling' or '{place} draining', whichever is positive"
        return (
            f"call it '{place} supply' if water that enters the network is positive, or "
            f"'{place} demand' if water that leaves it is"
        )

    def _listed(self, name: str) -> Tag | None:
        return self._table.get(folded(name)) or self._table.get(folded(self._bare(name)))

    def _named(self, name: str) -> tuple[str, str] | None:
        for form in _NAMES:
            match = form.fullmatch(self._bare(name))
            if match and (match["id"] in self._nodes or match["id"] in self._links):
                return match["id"], folded(match["word"])
        return None

    def _bare(self, name: str) -> str:
        """Without its unit, known or not, so that a wrong unit is an error and not a lost tag."""
        return _ANY_BRACKET.sub("", " ".join(unicodedata.normalize("NFKC", name[:200]).split()))


def read_tags(path: Path, baseline: Baseline) -> dict[str, Tag]:
    """Read a table with the columns Tag, Id, Quantity and perhaps Unit. Raises InputError."""
    headed = [found for sheet in read_sheets(path) for found in _header(sheet)]
    if not headed:
        raise InputError(f"{path}: needs a header with the columns Tag, Id and Quantity")
    if len(headed) > 1 and headed[0][0].separator is None:
        raise InputError(
            f"{headed[0][0].origin} and {headed[1][0].origin} both hold tags; keep one"
        )
    (sheet, header, columns), tags = headed[0], Tags(baseline, {})
    table: dict[str, Tag] = {}
    rows: dict[str, int] = {}
    for row in (row for row in sheet.rows if row.number > header.number):
        name, place, quantity, unit = (
            row.at(columns[key]) if key in columns else "" for key in _COLUMNS
        )
        if row.cells == header.cells or not (place or quantity):  # a note, or a tag of no use
            continue
        with citing(sheet.cite(row)):
            if not name:
                raise InputError("has no tag")
            name = name_and_unit(name, "")[0]
            tag = tags.tag(place, quantity, unit)
            if folded(name) in rows and table.get(name) != tag:
                raise InputError(f"the tag {name!r} is repeated from row {rows[folded(name)]}")
            table[name], rows[folded(name)] = tag, row.number
    return table


def _header(sheet: Sheet) -> Iterator[tuple[Sheet, Row, dict[str, int]]]:
    for row in sheet.rows[:_MOST_TITLE_ROWS]:
        columns = {
            key: at
            for key, form in _COLUMNS.items()
            for at, cell in reversed(list(enumerate(row.cells)))
            if form.fullmatch(cell)
        }
        if {"tag", "id", "quantity"} <= set(columns):
            yield sheet, row, columns
            return
