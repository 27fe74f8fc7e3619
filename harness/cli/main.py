"""The entry point, which gives each way of ending its exit status.

It imports almost nothing, so that it is in charge before anyone can press Ctrl-C.
"""

import io
import sys

from harness.errors import InputError

_INTERRUPTED, _BROKEN_PIPE = 130, 141  # as the shell reports SIGINT and SIGPIPE


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an ASCII terminal must not choke on an id
            stream.reconfigure(errors="backslashreplace")
    try:
        from harness.cli.interrupts import plain_interrupts

        with plain_interrupts():
            from harness.cli.app import app

            app(arguments, prog_name="lgp")
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except SystemExit as stop:
        # Typer and rich both give a closed pipe status 1, which here means a failed expectation.
        if isinstance(stop.__context__, BrokenPipeError):
            raise SystemExit(_BROKEN_PIPE) from None
        raise
