"""Get a Network from whatever names one: a known name, a path, or another library's model."""

import os
import re
import tempfile
from pathlib import Path
from typing import Any

from harness.errors import InputError, suggest
from harness.network.catalogue import KNOWN
from harness.network.epyt_power import restore_pump_power
from harness.network.inp import parse_inp
from harness.network.model import Network
from harness.text import read_text_and_guess

MAX_BYTES = 100_000_000
_FREE_TEXT = re.compile(r";.*|\[TITLE\][^\[]*", re.IGNORECASE)  # exporters leave NULs there


def load_network(source: object, base: Path | None = None) -> Network:
    """Read a known name, a path (relative to `base`), a WNTR model or an open EPyT model.

    Raises InputError if it is absent or cannot be used.

    >>> load_network("net1")
    <Network net1: 11 nodes, 13 links>
    """
    if isinstance(source, Network):
        return source
    if isinstance(source, str) and (known := KNOWN.get(source.lower())):
        if known.path is None:
            raise InputError(f"the network {source} is not on this machine: {known.source}")
        return _read(known.path, source.lower(), source.lower())
    if isinstance(source, str | os.PathLike):
        path = _locate(os.fspath(source), base or Path())
        return _read(path, path.stem, str(path))
    return _from_model(source)


def _read(path: Path, name: str, origin: str) -> Network:
    text, guess = read_text_and_guess(path, limit_bytes=MAX_BYTES, free_text=_FREE_TEXT)
    return parse_inp(text, name, origin, guess)


def _locate(written: str, base: Path) -> Path:
    # os.path, because unlike pathlib it does not raise for a name that no file could have.
    spellings = (written, written.replace("\\", "/"))  # a path typed on Windows
    paths = [base / os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111
    if path := next(filter(os.path.exists, paths), None):
        return path
    if Path(spellings[1]).name == written and not Path(written).suffix:
        raise InputError(f"no network or file is called {written!r}{suggest(written, KNOWN)}")
    raise InputError(f"{paths[0]}: no such file")


def _from_model(model: Any) -> Network:
    """Have the model write itself out, so that edits made in memory are kept."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    with tempfile.TemporaryDirectory(prefix="lgp-") as folder:
        path = Path(folder, "model.inp")
        if "wntr" in libraries and hasattr(model, "junctions"):
            library, name = "WNTR", _write_wntr(model, path)
        elif "epyt" in libraries and hasattr(model, "saveInputFile"):
            library, name = "EPyT", _write_epyt(model, path)
        else:
            raise InputError(
                "a network is a known name, a path, a WNTR model or an open EPyT model, "
                f"not {type(model).__name__}"
            )
        return _read(path, Path(name or "model").stem, f"the {library} model, written as INP")


def _write_wntr(model: Any, path: Path) -> str | None:
    from wntr.epanet.io import InpFile

    for name, node in model.nodes():
        if getattr(node, "_leak", False):
            raise InputError(
                f"the WNTR model has add_leak at {name!r}, which an INP file cannot hold: "
                "set the junction's emitter_coefficient, or put the leak in the scenario"
            )
    InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
    return model.name


def _write_epyt(model: Any, path: Path) -> str | None:
    model.api.ENsaveinpfile(str(path))
    if not path.exists():
        raise InputError("the EPyT model is not open")
    restore_pump_power(model, path)
    return getattr(model, "netName", None)
