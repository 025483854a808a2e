"""The one warning of a study about the columns and sheets that none of its runs used."""

from __future__ import annotations

from tsp4d_core.formats.messages import listed, warn
from tsp4d_core.solving.origins import describe_unused
from tsp4d_core.study.store import Store


def point_out_unused(store: Store) -> None:
    by_instance: dict[str, dict[str, str]] = {}
    for name, unused in store.unused_data():
        earlier = by_instance.get(name, unused)
        by_instance[name] = {key: earlier[key] for key in earlier if key in unused}
    if names := [name for name, unused in by_instance.items() if unused]:
        every = {key: advice for name in names for key, advice in by_instance[name].items()}
        warn(f"in {listed(names)}, {describe_unused(every)}")
