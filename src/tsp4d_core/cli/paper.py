"""`tsp4d paper`."""

import os
from pathlib import Path
from typing import Annotated

from tsp4d_core.cli.console import say
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.options import Option

_THREADS = min(2, os.cpu_count() or 1)


def paper(
    *,
    out: Annotated[Path, Option("The folder for tables, figures and page.", "DIR")],
    seeds: Annotated[
        int | None, Option("Runs of the hybrid per problem; 5 by default.", "N")
    ] = None,
    threads: Annotated[int, Option("The number of threads.", "N")] = _THREADS,
    quick: Annotated[bool, Option("Few cases and short runs, to try the command.")] = False,
) -> None:
    """Rerun the paper's experiments beside the exact optima.

    These are the experiments of Khanra et al. (2018), on generated legs: Models 1A, 1B and 2; 4D
    against 3D and 2D; 3 to 100 cities; and Figure 5. It takes some minutes.
    """
    from tsp4d_core.experiments import rerun_paper

    with step_progress() as advance:
        page = rerun_paper(out, seeds=seeds, threads=threads, quick=quick, progress=advance)
    say(f"Wrote {page}, with its tables and figures beside it.")
