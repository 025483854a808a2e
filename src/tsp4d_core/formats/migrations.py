"""All that is known of the files that earlier releases stored."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

_REPORT_FILE = re.compile(
    r"runs\.csv|report\.html"
    r"|tables/(all|arms|baseline|outside-baselines|pairs|effort|main-effects|interactions|groups"
    r"|importance|ablation|group-effects|metric-.*|summary|instances|targets|outcomes|failures"
    r"|machines)(-\d+)?\.tex"
    r"|figures/(effects|sensitivity|interactions|critical-difference|distributions|recorded"
    r"|progress|ablation|attainment|anytime-(tours|seconds)|time-to-target-ecdf"
    r"|performance-profiles)(-\d+)?\.pdf"
)
_TUNED_HEADING = b"# Tuned by tsp4d"


def unrecorded_outputs(folder: Path) -> list[str]:
    """The files that release 1 wrote beside its store in `folder`, of which it kept no record."""
    found = []
    with contextlib.suppress(OSError):
        if (folder / "study.sqlite").is_file():
            for pattern in ("*.*", "tables/*.tex", "figures/*.pdf"):
                names = (file.relative_to(folder).as_posix() for file in folder.glob(pattern))
                found += filter(_REPORT_FILE.fullmatch, names)
            for file in folder.glob("best*.toml"):
                is_named_so = re.fullmatch("best(-.*)?", file.stem)
                if is_named_so and file.read_bytes().startswith(_TUNED_HEADING):
                    found.append(file.name)
    return found
