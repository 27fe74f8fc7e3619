"""Every example of the manual runs as printed, and every link leads somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from typing import get_args

import pytest

from lgp_core.verdict import Obstacle
from tests.scenarios import ROOT, VILLAGE

MANUAL = sorted((ROOT / "docs").glob("*.md"))
# The first release's programs and plug-ins, which must keep working unchanged.
RELEASED = sorted((ROOT / "tests" / "released" / "manual").glob("*.md"))
PAGES = [*MANUAL, *sorted(ROOT.glob("*.md")), *sorted((ROOT / "reports").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("console", "python")]


@pytest.mark.parametrize(
    "page",
    [page for page in MANUAL + RELEASED if examples(page)],
    ids=lambda page: f"{page.parent.name}/{page.stem}",
)
def test_examples_run(page, tmp_path, monkeypatch, lgp):
    shutil.copy(VILLAGE, tmp_path)
    plug_ins = page.parents[1] if page in RELEASED else page.parent
    shutil.copytree(plug_ins / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "manual"}
    for language, title, text in examples(page):
        if title:
            (tmp_path / title).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        text = text.replace("\\\n", "")
        for line in re.findall(r"^\$ (.*)", text, re.MULTILINE) * (language == "console"):
            program, *words = shlex.split(line, comments=True)
            assert program in ("lgp", "python")
            if program == "lgp":
                result = lgp(*words)
            else:
                result = subprocess.run([sys.executable, *words], capture_output=True, text=True)
            assert result.returncode == 0, f"{line}\n{result.stdout}{result.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_contents_list_every_page():
    contents = (ROOT / "docs" / "README.md").read_text("utf-8")
    assert [page.name for page in MANUAL if f"]({page.name})" not in contents] == ["README.md"]


def test_every_obstacle_is_explained():
    method = (ROOT / "docs" / "method.md").read_text("utf-8")
    assert [obstacle for obstacle in get_args(Obstacle) if f"`{obstacle}`" not in method] == []


def test_ci_runs_the_test_command_of_the_readme():
    command = (ROOT / ".ci" / "run").read_text("utf-8").splitlines()[-1]
    assert f"\n{command}\n" in (ROOT / "README.md").read_text("utf-8")
