"""The command line. A command imports the rest of the core only when it runs."""

import sys
from collections.abc import Sequence

from tsp4d_core.cli.status import Status

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `tsp4d` with these arguments, by default the process's own; return the exit status."""
    try:
        from tsp4d_core.cli.app import run  # in here, so that an early Ctrl-C is caught too

        return run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return Status.INTERRUPTED
