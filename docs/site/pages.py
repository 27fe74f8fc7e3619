"""A Sphinx extension that adds what plain Markdown cannot say, so the pages stay readable."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from docs.site import reference

_CONTENTS = "docs/README"
_SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_ITEM = re.compile(r"^- \[(.+?)\]\((.+?)\.(?:md|ipynb)\)", re.MULTILINE)
_FILE = re.compile(r'^```(\w+) title="(.+?)"$', re.MULTILINE)
_NO_LEXER = re.compile(r"((?<=```)|(?<=```\{code-block\} ))(csv|mermaid)$", re.MULTILINE)
_LINK = re.compile(r"\[([^][]+)\]\(([\w./-]{1,200})\)")  # a site has no page for a folder
_MARKER = re.compile(r"<!-- (commands|api: [\w.]+) -->")
_FOUND = {"Results": "reports/*.md", "Notebooks": "docs/notebooks/*.ipynb"}  # listed or not


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _prepare)
    app.connect("autodoc-process-docstring", _plain_citations)
    return {"parallel_read_safe": True}


def _prepare(app: Sphinx, name: str, source: list[str]) -> None:
    text = source[0]
    if app.env.doc2path(name).suffix == ".ipynb":
        text = "\n\n".join(_cells(text, name))
    text = _FILE.sub(r"```{code-block} \1\n:caption: \2\n", text)
    text = _NO_LEXER.sub("text", text)
    folder = (app.srcdir / name).parent
    text = _LINK.sub(lambda link: link[1] if (folder / link[2]).is_dir() else link[0], text)
    text = _MARKER.sub(lambda marker: reference.written(marker[1]), text)
    if name == app.config.root_doc:
        text += "\n".join(_contents(app.srcdir))
    source[0] = text


def _plain_citations(app: Sphinx, kind: str, name: str, *rest: Any) -> None:
    """Each docstring numbers its sources from 1, so on one page they cannot be footnotes."""
    lines = rest[-1]
    lines[:] = [re.sub(r"(\[\d+\])_", r"\1", line).replace(".. [", "-  [") for line in lines]


def _contents(root: Path) -> Iterator[str]:
    """The side bar, from the lists on the manual's own page of contents."""
    yield f"\n```{{toctree}}\n:hidden:\nOverview <self>\nContents <{_CONTENTS}>\n```"
    for caption, body in _SECTION.findall((root / f"{_CONTENTS}.md").read_text("utf-8")):
        pages = {(root / "docs" / page).resolve(): title for title, page in _ITEM.findall(body)}
        found = sorted(root.glob(_FOUND[caption])) if caption in _FOUND else []
        pages = pages | {p: "" for p in (each.with_suffix("") for each in found) if p not in pages}
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n"
        for page, title in pages.items():
            name = page.relative_to(root).as_posix()
            yield f"{title} <{name}>" if title else name
        yield "```"


def _cells(notebook: str, name: str) -> Iterator[str]:
    for cell in json.loads(notebook)["cells"]:
        source = "".join(cell["source"])
        yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
    yield f"To run this page, open {{download}}`the notebook </{name}.ipynb>` in Jupyter."
