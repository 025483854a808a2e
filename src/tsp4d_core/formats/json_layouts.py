"""JSON that other programs write: brought into our layout if it is plain, and else refused."""

from __future__ import annotations

from typing import Any

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.titles import LEG_TITLES, assign_titles, read_title

# What a document looks like, by a field that only it has.
_FOREIGN = {
    **dict.fromkeys(("jobs", "shipments"), "a request to VROOM"),
    **dict.fromkeys(("rows", "origin_addresses"), "an answer of Google's distance matrix"),
    "sources_to_targets": "an answer of Valhalla",
    "services": "a request to GraphHopper",
    "resourceSets": "an answer of Bing Maps",
    "links": "a graph from NetworkX",
    **dict.fromkeys(
        ("time_windows", "demands", "starts", "ends", "pickups_deliveries", "vehicle_capacities"),
        "a data model of OR-Tools",
    ),
}
_OR_TOOLS_DEFAULTS = {"num_vehicles": 1, "depot": 0}
_OTHER_KEYS = {
    **dict.fromkeys(
        ("names", "labels", "locations", "coordinates", "places", "points", "nodes", "stops"),
        "cities",
    ),
    "edges": "legs",
}
_OF_ROUTERS = ("code", "sources", "destinations", "metadata", "data_version")


def own_layout(parsed: Any) -> Any:
    """The document as an object with `cities`, and with `legs` or matrices."""
    if isinstance(parsed, list) and parsed:
        return _from_list(parsed)
    if not isinstance(parsed, dict) or "format" in parsed or "legs" in parsed:
        return parsed
    if parsed.get("type") == "FeatureCollection":
        return _from_geojson(parsed)
    for key, value in parsed.items():
        if key in _FOREIGN or _OR_TOOLS_DEFAULTS.get(key, value) != value:
            kind = _FOREIGN.get(key, _FOREIGN["demands"])
            raise InputError(
                f"with its field {key!r}, this looks like {kind}; "
                "give its data as cities and legs, or use a reader plugin"
            )
    document = {key: value for key, value in parsed.items() if key not in _OR_TOOLS_DEFAULTS}
    for key in document.keys() & {"start", "end"}:
        raise InputError(f"the field {key!r} is not read; remove it, and give --{key} CITY")
    for key, own in _OTHER_KEYS.items():
        if isinstance(document.get(key), list) and own not in document:
            document[own] = document.pop(key)
    if _are_points(document.get("cities")):
        document |= _from_list(document["cities"])
    return _from_router(document) if document.keys() & {"code", "sources"} else document


def _are_points(rows: Any) -> bool:
    is_list = isinstance(rows, list) and len(rows) > 2
    return is_list and all(isinstance(row, list) and len(row) == 2 for row in rows)


def _from_list(items: list[Any]) -> dict[str, Any]:
    if _are_points(items):
        return {"cities": [{"x": x, "y": y} for x, y in items]}
    if not isinstance(items[0], dict):
        return {"matrix": items}
    keys = assign_titles(list(map(read_title, items[0])), LEG_TITLES, {}).keys()
    return {
        "legs" if keys >= {"from", "to"} and keys & {"cost", "time", "arrives"} else "cities": items
    }


def _from_geojson(collection: dict[str, Any]) -> dict[str, Any]:
    system = str(collection.get("crs") or "CRS84")
    if "CRS84" not in system and "4326" not in system:
        raise InputError("crs: the points must be longitudes and latitudes (WGS 84)")
    cities, features = [], collection.get("features")
    for at, feature in enumerate(features if isinstance(features, list) else ()):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [longitude, latitude, *_]}}:
                given = feature.get("properties")
                city = {"id": feature["id"]} if "id" in feature else {}
                city |= given if isinstance(given, dict) else {}
                cities.append(city | {"latitude": latitude, "longitude": longitude})
            case _:
                raise InputError(f"features[{at}] is not a Point, but only points can be visited")
    return {"cities": cities, "horizon": collection.get("horizon")}


def _from_router(answer: dict[str, Any]) -> dict[str, Any]:
    """The table service of OSRM, and those that answer alike. R's package has other units."""
    if str(answer.get("code", "Ok")).strip().lower() != "ok":
        raise InputError(f"the routing service answered {quoted(answer['code'])}, not 'Ok'")
    document = {key: value for key, value in answer.items() if key not in _OF_ROUTERS}
    rows: Any
    columns: Any
    try:
        rows, columns = ([one["location"] for one in answer[key]] for key in _OF_ROUTERS[1:3])
        points = {"x": [x for x, _ in rows], "y": [y for _, y in rows]}
    except (KeyError, TypeError, ValueError):
        rows, columns, points = answer.get("sources"), answer.get("destinations"), {}
    if None not in (rows, columns) and rows != columns:
        raise InputError(
            "sources and destinations differ, but a tour needs the same places in both"
        )
    units = {"time": "seconds"} if points or "code" in answer else {}
    if "code" in answer and "distances" in answer:
        units["cost"] = "metres"
    return {"units": units} | document | points
