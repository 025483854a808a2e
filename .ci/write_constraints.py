"""Write constraints.txt: the installed version of each package that tsp4d or its tools need."""

from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

HEADER = """\
# The versions that `make run` and `make test` install. `make constraints` renews them.
# They are tested on Python 3.11, and other interpreters get the newest that suit them.
"""


def needed(name, extras, found):
    for need in map(Requirement, metadata.requires(name) or ()):
        applies = need.marker is None or any(
            need.marker.evaluate({"extra": extra}) for extra in ("", *extras)
        )
        key = canonicalize_name(need.name), frozenset(need.extras)
        if applies and key not in found:
            found.add(key)
            needed(*key, found)
    return found


names = {name for name, _ in needed("tsp4d", ("dev", "docs"), set())} - {"tsp4d"}
lines = [f'{name}=={metadata.version(name)}; python_version == "3.11"\n' for name in sorted(names)]
(Path(__file__).resolve().parents[1] / "constraints.txt").write_text(HEADER + "".join(lines))
