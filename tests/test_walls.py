"""What may import what. import-linter checks the layers; this checks cycles and real processes."""

import ast
import os
import subprocess
import sys
from collections import defaultdict
from operator import eq
from zipfile import ZipFile

import networkx as nx
import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.scenarios import ROOT

SLOW = {"epyt", "wntr", "numpy", "scipy", "networkx", "pandas", "matplotlib", "pydantic"}


def imported_by(code):
    listing = "import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    result = subprocess.run(
        [sys.executable, "-c", f"{code}\n{listing}"], capture_output=True, text=True, check=True
    )
    return set(result.stdout.splitlines()[-1].split())


def test_no_module_of_the_method_imports_the_world():
    imported = imported_by(
        "import importlib, pkgutil, lgp_core\n"
        "for module in pkgutil.walk_packages(lgp_core.__path__, 'lgp_core.'):\n"
        "    importlib.import_module(module.name)"
    )
    assert "scipy" in imported
    assert not imported & {"harness", "epyt", "wntr"}


def test_help_imports_nothing_slow():
    imported = imported_by(
        "import contextlib\n"
        "from harness.cli.main import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])"
    )
    assert "typer" in imported
    assert not imported & SLOW


def test_the_front_door_imports_nothing_slow():
    imported = imported_by("import lgp; assert 'Locator' in dir(lgp)")
    assert "lgp" in imported
    assert not imported & SLOW


def test_the_front_door_leads_to_the_classes_of_the_harness():
    import harness
    import lgp
    import lgp_core

    assert lgp.Locator is harness.Locator is not lgp_core.Locator
    assert lgp.Telemetry is harness.Telemetry is lgp_core.Telemetry
    with pytest.raises(AttributeError, match="no attribute 'Locater'"):
        lgp.Locater  # noqa: B018


def test_every_public_name_resolves_from_the_wheel(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    code = (
        "import sys, lgp, harness, lgp_core\n"
        "for door in lgp, harness, lgp_core:\n"
        "    print(door.__file__)\n"
        "    for name in door.__all__:\n"
        "        print(sys.modules[getattr(door, name).__module__].__file__)\n"
        "lgp.Locator.from_scenario('exact-meters', network='net1')  # shipped in the wheel"
    )
    result = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    assert result.returncode == 0, result.stderr
    files = result.stdout.splitlines()
    assert len(files) > 30
    assert [file for file in files if not file.startswith(str(tmp_path / "site"))] == []


def imports_among(root, names):
    """Pairs of files, as their parts. Imports for types and inside functions count too."""
    files = [
        file for name in names for file in [*root.glob(f"{name}/**/*.py"), *root.glob(f"{name}.py")]
    ]
    paths = {file.relative_to(root).with_suffix("").parts: file for file in files}
    for importer, file in paths.items():
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = importer[:-level] + tuple(module.split(".") if module else ())
            for alias in node.names:
                name = (*base, *alias.name.split("."))
                # The name is a file or a folder, or else it is defined in one.
                homes = name, (*name, "__init__"), base, (*base, "__init__")
                if imported := next((home for home in homes if home in paths), None):
                    yield importer, imported


def circles(root, names):
    """The files and folders that import each other, within any one folder."""
    by_folder = defaultdict(nx.DiGraph)
    for importer, imported in imports_among(root, names):
        if importer != imported:
            depth = list(map(eq, importer, imported)).index(False)
            ends = (".".join(parts[: depth + 1]) for parts in (importer, imported))
            by_folder[importer[:depth]].add_edge(*ends)
    groups = (nx.strongly_connected_components(graph) for graph in by_folder.values())
    return [group for each in groups for group in each if len(group) > 1]


def test_no_files_or_folders_import_each_other():
    names = "lgp", "lgp_core", "harness"
    assert len(set(imports_among(ROOT, names))) > 500
    assert circles(ROOT, names) == []


@pytest.mark.parametrize(
    ("file", "line", "circle"),
    [
        ("p/low/b.py", "import p.low.a", {"p.low.a", "p.low.b"}),
        ("p/low/b.py", "def f():\n    from . import a", {"p.low.a", "p.low.b"}),
        ("p/low/b.py", "if TYPE_CHECKING:\n    from p.low.a import A", {"p.low.a", "p.low.b"}),
        ("p/low/b.py", "from ..high.d import D", {"p.low", "p.high"}),  # though no files do
        ("p/high/c.py", "from p import C", {"p.__init__", "p.high"}),
        ("p/high/d.py", "import door", {"door", "p"}),
    ],
)
def test_a_planted_circle_is_found(tmp_path, file, line, circle):
    sound = {
        "door.py": "from p import C",
        "p/__init__.py": "from p.high.c import C",
        "p/high/c.py": "from p.low import a",
        "p/high/d.py": "import os",
        "p/low/a.py": "from p.low.b import B",
        "p/low/b.py": "",
    }
    for name, text in sound.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert circles(tmp_path, ["door", "p"]) == []
    (tmp_path / file).write_text(line)
    assert circles(tmp_path, ["door", "p"]) == [circle]
