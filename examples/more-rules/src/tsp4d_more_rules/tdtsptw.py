"""The JSON files of Lera-Romero et al. for the time-dependent TSP with time windows."""

import json
from pathlib import Path

import numpy as np
from tsp4d_core import InputError, Instance
from tsp4d_core.formats import Reading, read_text
from tsp4d_core.roles import Reader

from tsp4d_more_rules.rush_hours import PREFIX


class TdtsptwReader(Reader):
    """A path from the first node to the last, with windows, and speeds by period."""

    extensions = (".json",)
    example = json.dumps(
        {
            "cluster_speeds": [[1, 0.5]],
            "speed_zones": [[0, 5], [5, 99]],
            "clusters": [[-1, 0], [-1, -1]],
            "digraph": {"arcs": [[0, 1], [0, 0]]},
            "distances": [[0, 8], [0, 0]],
            "time_windows": [[0, 99], [0, 99]],
        }
    )

    def recognises(self, start: str) -> bool:
        return '"cluster_speeds"' in start

    def read(self, path: Path, how: Reading) -> Instance:
        try:
            data = json.loads(read_text(path, how.encoding))
            speeds = np.array(data["cluster_speeds"], dtype=float)[np.array(data["clusters"])]
            top = speeds.max(axis=2)
            times = np.where(data["digraph"]["arcs"], np.array(data["distances"]) / top, np.inf)
            starts = [start for start, _ in data["speed_zones"]]
            shares = {f"{PREFIX}{t:.15g}": speeds[..., k] / top for k, t in enumerate(starts)}
            opens, closes = np.array(data["time_windows"], dtype=float).T
        except (ValueError, KeyError, TypeError, IndexError) as error:
            raise InputError(f"this is no file of speeds and windows: {error!r}") from error
        return Instance(
            times,
            times,
            cities=range(len(times)),
            horizon=closes[-1],
            end=str(len(times) - 1),
            leg_attributes=shares,
            city_attributes={"opens": opens, "closes": closes},
            name=path.stem,
        )
