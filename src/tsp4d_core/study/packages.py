"""The packages that a repeat of a study needs.

On a public index, the name of an unpublished package may be a stranger's. So an archive brings its
own wheel of tsp4d, of each plugin, and of whatever else may not be public.
"""

from __future__ import annotations

import base64
import csv
import hashlib
import importlib.metadata
import importlib.util
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from importlib.metadata import Distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tsp4d_core.errors import InputError
from tsp4d_core.registry.hooks import PROJECT


def with_dependencies(names: Iterable[str]) -> dict[str, Distribution]:
    """The installed packages of these names, and all that they require, by name."""
    found: dict[str, Distribution] = {}
    waiting = list(dict.fromkeys((name, "") for name in names))
    for name, extra in waiting:  # the list grows
        try:
            package = found[canonicalize_name(name)] = importlib.metadata.distribution(name)
        except importlib.metadata.PackageNotFoundError:
            raise InputError(
                f"the study needs the package {name}, which is not installed"
            ) from None
        for needed in map(Requirement, package.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                wanted = [(needed.name, one) for one in ("", *needed.extras)]
                waiting += [one for one in wanted if one not in waiting]
    return found


def is_public(package: Distribution) -> bool:
    """Whether to ask an index for a library that tsp4d does not need. Only compiled code is."""
    is_compiled = "Root-Is-Purelib: false" in (package.read_text("WHEEL") or "")
    is_plugin = bool(package.entry_points.select(group=PROJECT))
    return is_compiled and not is_plugin and package.read_text("direct_url.json") is None


def top_modules(package: Distribution) -> set[str]:
    """An editable package lists no files, so its entry points and its name must tell."""
    names = {point.module.partition(".")[0] for point in package.entry_points}
    names.update((package.read_text("top_level.txt") or "").split())
    names.update(name.split("/")[0].partition(".")[0] for name in _installed_files(package))
    return names or {package.name.replace("-", "_").lower()}


def package_files(package: Distribution) -> dict[str, Path]:
    """Its code and data, by their paths from the folder in which imports begin."""
    return _installed_files(package) or dict(_editable_files(package))


def _installed_files(package: Distribution) -> dict[str, Path]:
    own = re.compile(r"(?!\.\.|_+editable)(?!.*(-info/|\.pyc$|\.pth$))")
    listed = (package.files or ()) if package.read_text("RECORD") else ()
    return {file.as_posix(): Path(file.locate()) for file in listed if own.match(file.as_posix())}


def _editable_files(package: Distribution) -> Iterator[tuple[str, Path]]:
    for spec in filter(None, map(importlib.util.find_spec, sorted(top_modules(package)))):
        for place in map(Path, spec.submodule_search_locations or [str(spec.origin)]):
            for file in filter(Path.is_file, [place, *place.rglob("*")]):
                name = file.relative_to(place.parent).as_posix()
                if "/." not in name and "__pycache__" not in name:
                    yield name, file


def wheel(package: Distribution) -> tuple[str, bytes]:
    """A wheel's name and content. It requires nothing, so installing it asks no index."""
    stem = f"{canonicalize_name(package.name).replace('-', '_')}-{package.version}"
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {package.name}\nVersion: {package.version}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": package.read_text("entry_points.txt") or "",
    }
    for name in package.metadata.get_all("License-File") or ():
        about[Path(name).name] = (
            package.read_text(f"licenses/{name}") or package.read_text(name) or ""
        )
    contents = {name: file.read_bytes() for name, file in package_files(package).items()}
    contents |= {f"{stem}.dist-info/{name}": text.encode() for name, text in about.items()}
    record, buffer = io.StringIO(), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in contents.items():
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
            csv.writer(record).writerow([name, f"sha256={digest.decode()}", len(content)])
            packed.writestr(name, content)
        packed.writestr(
            f"{stem}.dist-info/RECORD", f"{record.getvalue()}{stem}.dist-info/RECORD,,\n"
        )
    return f"{stem}-py3-none-any.whl", buffer.getvalue()
