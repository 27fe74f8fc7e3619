"""What may import what. import-linter checks the source; this checks a real process."""

import subprocess
import sys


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
    assert not imported & {"epyt", "wntr", "numpy", "pandas", "matplotlib", "pydantic"}
