"""Find a user's own search, partitioner, meter fault or leak model.

A plug-in is named `file.py:Name` or `package.module:Name`. A file's source travels inside the
scenario, so it runs the same on a worker that cannot see the file.
"""

import hashlib
import linecache
import sys
import traceback
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from harness.errors import InputError, suggest


def file_of(name: str) -> str | None:
    """The file that a plug-in's name points to, if any.

    >>> file_of("lab/faults.py:Fouling"), file_of("lab.faults:Fouling")
    ('lab/faults.py', None)
    """
    home = name.rpartition(":")[0]
    return home if home.endswith(".py") else None


def describe(error: BaseException) -> str:
    """An error in one line, with the place that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    place = ""
    if frames and not isinstance(error, SyntaxError | ImportError):
        file = frames[-1].filename.replace("\\", "/").rpartition("/")[2]
        place = f" ({file}, line {frames[-1].lineno})"
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def find(name: str, built_in: Mapping[str, Any], files: Mapping[str, str], *methods: str) -> Any:
    """The built-in or plug-in class of this name, which must have one of the `methods`."""

    def fits(item: Any) -> bool:
        return any(hasattr(item, method) for method in methods)

    home, colon, attribute = name.rpartition(":")
    if not colon:
        if name.casefold() not in built_in:
            hint = suggest(name, built_in) or "; a plug-in is file.py:Name or package.module:Name"
            raise InputError(f"unknown name {name!r}{hint}")
        return built_in[name.casefold()]
    try:
        module = _run_file(home, files[home]) if file_of(name) else import_module(home)
    except (Exception, SystemExit) as error:
        raise InputError(f"{home} cannot be loaded: {describe(error)}") from None
    if not hasattr(module, attribute):
        offered = [other for other, item in vars(module).items() if fits(item)]
        raise InputError(f"{home} has no {attribute!r}{suggest(attribute, offered)}")
    found = getattr(module, attribute)
    if not (isinstance(found, type) and fits(found)):
        raise InputError(f"{name} must be a class with a method {'() or '.join(methods)}()")
    return found


def build(found: Any, options: Mapping[str, Any]) -> Any:
    """Make a plug-in with the options that the scenario gives it."""
    try:
        return found(**options)
    except Exception as error:
        raise InputError(f"{found.__name__} cannot be made: {describe(error)}") from None


def _run_file(path: str, source: str) -> ModuleType:
    # Named by content, so that an edited file is never mistaken for the one already loaded.
    name = f"lgp_plugin_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = path
        linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
