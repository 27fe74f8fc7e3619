"""The manual's notebooks run in a real kernel, and the README's example runs as printed."""

import json
import re
import shutil

import nbformat
import pytest

from reports.programs.notebooks import NOTEBOOKS, execute
from tests.scenarios import ROOT, VILLAGE


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_shows_progress_an_answer_and_a_plot(path, tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    notebook = nbformat.read(path, as_version=4)
    (sized,) = (cell for cell in notebook.cells if "TRIALS = 40" in cell.source)
    sized.source = sized.source.replace("TRIALS = 40", "TRIALS = 2")
    execute(notebook, tmp_path)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    pages = "".join(data.get("text/html", "") for data in shown)
    assert re.search(r'<progress value="(\d+)" max="\1">', pages)
    assert "“guided”" in pages
    assert any("image/png" in data for data in shown)


def test_there_are_three_notebooks_and_none_holds_a_path_or_a_warning():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        cells = json.loads(path.read_bytes())["cells"]
        outputs = [output for cell in cells for output in cell.get("outputs", ())]
        assert outputs
        assert not [each for each in outputs if each.get("name") == "stderr" or "ename" in each]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_readme_goes_from_an_inp_file_to_a_figure_in_fifteen_lines(tmp_path, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert len(code.splitlines()) <= 15
    shutil.copy(VILLAGE, tmp_path / "town.inp")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    fewer, replaced = re.subn(r'"trials": \d+', '"trials": 3', code)
    assert replaced == 1
    exec(fewer, names := {})
    assert (tmp_path / "leak-size.pdf").read_bytes().startswith(b"%PDF")
    shares = names["results"].summary["correct_share"].tolist()
    assert shares[0] < shares[-1]
