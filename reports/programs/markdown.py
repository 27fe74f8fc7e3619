"""Tables in Markdown, and the marked places in reports/ where they go."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

REPORTS = Path(__file__).parents[1]


def table(rows: Iterable[Sequence[object]]) -> str:
    heading, *body = rows
    lines = [heading, ["---"] * len(heading), *body]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def publish(name: str, text: str, folder: Path = REPORTS) -> None:
    """Put the text between `<!-- name -->` and `<!-- end -->`, in the report that has them."""
    marked = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    for report in sorted(folder.glob("*.md")):
        before = report.read_text(encoding="utf-8")
        if found := marked.search(before):
            after = before[: found.end(1)] + text + before[found.start(2) :]
            report.write_text(after, encoding="utf-8")
            return
    raise LookupError(f"no report in {folder} has a place for {name!r}")
