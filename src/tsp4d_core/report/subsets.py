"""The instances by family, size or label."""

import itertools
from collections import defaultdict
from collections.abc import Mapping

import attrs
import numpy as np

from tsp4d_core.report.records import StudyData, labels_from_name

_MOST_SIZES, _SIZE_RANGES = 6, 3


@attrs.frozen
class Subset:
    """The instances, by their indexes, that have one `label` of a `grouping` such as family."""

    grouping: str
    label: str
    instances: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.grouping} {self.label}"


def make_subsets(study: StudyData) -> list[Subset]:
    """Those of every grouping that was asked for, or that divides the instances."""
    labels = [labels_from_name(name) | dict(study.labels.get(name, {})) for name in study.instances]
    subsets = []
    for grouping in dict.fromkeys(itertools.chain(study.group_by, *labels)):
        own = {at: str(each[grouping]) for at, each in enumerate(labels) if grouping in each}
        members = defaultdict(list)
        for instance, label in (_size_ranges(own) if grouping == "size" else own).items():
            members[label].append(instance)
        if len(members) > 1 or grouping in study.group_by:
            subsets += [Subset(grouping, label, tuple(found)) for label, found in members.items()]
    return subsets


def _size_ranges(sizes: Mapping[int, str]) -> Mapping[int, str]:
    """By rising size. Many different sizes are gathered into ranges."""
    if not all(size.isdecimal() for size in sizes.values()):
        return sizes
    distinct = sorted(set(map(int, sizes.values())))
    parts = _SIZE_RANGES if len(distinct) > _MOST_SIZES else max(len(distinct), 1)
    return {
        instance: f"{part[0]} to {part[-1]}" if part.size > 1 else str(part[0])
        for part in np.array_split(distinct, parts)
        for instance, size in sizes.items()
        if part[0] <= int(size) <= part[-1]
    }
