"""Run the manual's notebooks in a real kernel, and store them with their outputs."""

import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))


def execute(notebook: Any, folder: Path) -> None:
    """Run a notebook in a folder. Raises CellExecutionError if a cell fails."""
    client = NotebookClient(notebook, resources={"metadata": {"path": folder}}, record_timing=False)
    client.execute()


def main() -> None:
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            execute(notebook, Path(folder))
        nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
