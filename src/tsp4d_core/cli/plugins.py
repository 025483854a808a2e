"""`tsp4d plugins list`, `new` and `check`."""

import json as json_module
from collections import Counter
from pathlib import Path
from typing import Annotated

from tsp4d_core.cli.console import note, say, stdout_to_stderr, write
from tsp4d_core.cli.options import Json
from tsp4d_core.cli.status import Status
from tsp4d_core.options import Option


def list_plugins(
    *,
    role: Annotated[
        str | None, Option("Only this role, such as pheromone or preset.", "ROLE")
    ] = None,
    json: Json = False,
) -> None:
    """Show the installed presets and components.

    Each comes with its parameters, their defaults and the package that provides it. A plugin
    that is broken is reported on standard error, and the rest still work.
    """
    from tsp4d_core.cli import inventory

    with stdout_to_stderr():
        offers, failures = inventory.collect(role)
    if json:
        head = {"format": "tsp4d-plugins", "version": 1}
        document = {**head, "components": offers, "failures": failures}
        write(json_module.dumps(document, indent=2, allow_nan=False) + "\n")
    else:
        inventory.print_offers(offers)
    for failure in failures:
        note(f"warning: {failure}")


def new(
    name: Annotated[str, Option("The name of the component and of its folder.", "NAME")],
    *,
    role: Annotated[str, Option("Any that `plugins list` shows, or `role` for a new one.", "ROLE")],
) -> None:
    """Write an installable plugin package.

    The folder NAME gets a working component called NAME, its entry point, a README and a test.
    """
    from tsp4d_core.scaffold import write_package

    with stdout_to_stderr():
        source, usage = write_package(name, role, Path())
    say(f"Wrote the package {name}. Its code is in {source}. Next:")
    say(f"  pip install -e ./{name}")
    say(f"  {usage}")
    say(f"  tsp4d plugins check {name}")


def check(
    name: Annotated[str, Option("A preset, or a component's SPEC such as mine.py:Mine.", "NAME")],
    *,
    role: Annotated[
        str | None, Option("The role to check, if the name has several.", "ROLE")
    ] = None,
    instance: Annotated[
        str | None, Option("A small instance with the data NAME needs.", "INSTANCE")
    ] = None,
    objective: Annotated[
        str | None, Option("Use this objective in place of profit and cost.", "SPEC")
    ] = None,
) -> Status:
    """Check that a plugin keeps to its contract.

    Each failure says what to change. The exit status is 1 if any check fails.
    """
    from tsp4d_core.testing import checks_for

    with stdout_to_stderr():
        checks = checks_for(name, role=role, instance=instance, objective=objective)
    tally: Counter[str] = Counter(passed=0, failed=0, skipped=0)
    subject = None
    for one in checks:
        if one.subject != subject:
            subject = one.subject
            say(subject)
        with stdout_to_stderr():
            outcome = one.run()
        tally[outcome.status] += 1
        status = outcome.status.upper() if outcome.status == "failed" else outcome.status
        say(f"  {status:8}{outcome.check}" + (f": {outcome.detail}" if outcome.detail else ""))
        if outcome.advice:
            say(f"  {'':8}{outcome.advice}")
    say(", ".join(f"{count} {status}" for status, count in tally.items()))
    return Status.FAULT if tally["failed"] else Status.OK
