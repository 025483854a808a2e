"""The source files behind a module: its own, and what it imports from its package or folder."""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import ModuleType

import attrs

from tsp4d_core.errors import InputError

OWN_PACKAGES = ("tsp4d_core", "tsp4d_plugins")
_INSTALL_FOLDERS = frozenset({"site-packages", "dist-packages"})
_STANDARD_FOLDER = sysconfig.get_path("stdlib")


@attrs.frozen
class Code:
    """A module that runs need, so that another process can tell whether it has the same.

    Attributes:
        user: the component that needs it, for messages.
        digests: the hash of each file, by its path from the folder that imports begin in.
        file, copies: for a module from a `file.py:Class` SPEC, its path and every file's content.
        observers: the names of its hooks that can stop or alter a run.
    """

    module: str
    user: str
    digests: Mapping[str, str]
    file: Path | None = None
    copies: Mapping[str, bytes] = attrs.field(factory=dict)
    observers: frozenset[str] = frozenset()

    @property
    def package(self) -> str:
        return self.module.partition(".")[0]

    def read_from(self, root: Path) -> dict[str, bytes]:
        """The content of those of its files under `root` that have the right hash."""
        found = {
            name: (root / name).read_bytes() for name in self.digests if (root / name).is_file()
        }
        return {name: text for name, text in found.items() if _digest(text) == self.digests[name]}


class SourceReader:
    """Reads each file once, so it serves one moment: make a new one to notice edits."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[bytes, list[str]]] = {}
        self._file_of = functools.cache(_file_of)

    def code(self, module: ModuleType, user: str) -> Code:
        file, root = Path(str(module.__file__)), root_of(module)
        package = file.relative_to(root).parts[0]
        whole_folder = file.parent == root and not is_installed(module)
        found, waiting = {file}, [file]
        while waiting:
            for name in self._read(waiting.pop(), root)[1]:
                is_own = whole_folder or name.partition(".")[0] == package
                if is_own and (other := self._file_of(name, root)) and other not in found:
                    found.add(other)
                    waiting.append(other)
        contents = {path.relative_to(root).as_posix(): self._files[path][0] for path in found}
        digests = {name: _digest(contents[name]) for name in sorted(contents)}
        if is_from_spec(module):
            return Code(module.__name__, user, digests, file, contents)
        return Code(module.__name__, user, digests)

    def imports_from_around(self, module: ModuleType, code: Code) -> list[str]:
        """What the module's files import from outside `code`. A library's imports do not count."""
        root = root_of(module)
        if is_installed(module) and not is_from_spec(module):
            return []
        names = {name for file in code.digests for name in self._read(root / file, root)[1]}
        own = {file.split("/")[0].partition(".")[0] for file in code.digests}
        return sorted(name for name in names if name.partition(".")[0] not in own)

    def _read(self, file: Path, root: Path) -> tuple[bytes, list[str]]:
        if file not in self._files:
            content = file.read_bytes()
            self._files[file] = content, list(_imports(content, file, root))
        return self._files[file]


def is_from_spec(module: ModuleType) -> bool:
    return module.__name__.startswith("_tsp4d_file_")


def is_installed(module: ModuleType) -> bool:
    """Whether the module comes with Python or from a package manager."""
    file = getattr(module, "__file__", None)
    if file is None:
        return module.__name__ in sys.builtin_module_names
    return is_in_library(Path(file))


def is_in_library(file: Path) -> bool:
    is_standard = file.is_relative_to(_STANDARD_FOLDER)
    return is_standard or not _INSTALL_FOLDERS.isdisjoint(file.parts)


def users_module(name: str) -> ModuleType | None:
    """The module of this name, imported now if need be, unless it is a library's or the core's."""
    top = name.partition(".")[0]
    if top in ("", "__main__", __name__.partition(".")[0]):
        return None
    with contextlib.suppress(Exception, SystemExit):  # then the run will meet the same fault
        spec = importlib.util.find_spec(top)
        places = [] if spec is None else spec.submodule_search_locations or [spec.origin or ""]
        if any(Path(place).exists() and not is_in_library(Path(place)) for place in places):
            return importlib.import_module(name)
    return None


def is_loadable(module: ModuleType) -> bool:
    """Whether a new process could load the module from a file, unlike a script or a notebook."""
    if module.__name__ == "__main__" or not Path(getattr(module, "__file__", "") or "").is_file():
        return False
    if is_from_spec(module):
        return True
    top = module.__name__.partition(".")[0]
    for finder in sys.meta_path:
        if spec := finder.find_spec(top, None):
            places = spec.submodule_search_locations or [spec.origin or ""]
            file = Path(str(module.__file__)).resolve()
            return any(file.is_relative_to(Path(place).resolve()) for place in places)
    return False


def root_of(module: ModuleType) -> Path:
    """The folder that holds the module's top package, or the module itself."""
    depth = module.__name__.count(".") + hasattr(module, "__path__")
    return Path(str(module.__file__)).parents[depth]


def refuse_clashing_helpers(code: Iterable[Code]) -> None:
    """Refuse two plugins' helpers of one name, since a process can load only one of them."""
    first_seen: dict[str, tuple[str, Path]] = {}
    for one in code:
        for name, digest in one.digests.items():
            if one.file is not None and name != one.file.name:
                other_digest, other = first_seen.setdefault(name, (digest, one.file))
                if other_digest != digest:
                    raise InputError(
                        f"{other} and {one.file} each have their own {name}; rename one"
                    )


def imported_packages(file: Path) -> set[str]:
    """The top modules that a file imports."""
    return {name.partition(".")[0] for name in _imports(file.read_bytes(), file, file.parent)}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _imports(content: bytes, file: Path, root: Path) -> Iterator[str]:
    """The modules that a file's import statements name."""
    package = file.relative_to(root).parts[:-1]
    for node in _import_statements(content):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _with_lazy_members(alias.name, None, root)
        else:
            above = package[: len(package) + 1 - node.level] if node.level else ()
            source = ".".join(filter(None, [*above, node.module]))
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                if _file_of(inner, root) or inner in sys.modules:
                    yield from _with_lazy_members(inner, None, root)
                else:
                    yield from _with_lazy_members(source, alias.name, root)


@functools.lru_cache(maxsize=512)
def _import_statements(content: bytes) -> list[ast.Import | ast.ImportFrom]:
    """Those inside functions too."""
    try:
        nodes = ast.walk(ast.parse(content))
    except (SyntaxError, ValueError):  # compiled code, or a file that will fail when imported
        return []
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def _with_lazy_members(package: str, member: str | None, root: Path) -> Iterator[str]:
    """`package`, and where its `__init__.pyi` says that `member`, or any member, comes from."""
    yield package
    stub = root.joinpath(*package.split("."), "__init__.pyi")
    if stub.is_file():
        for name, module in _stub_imports(stub.read_bytes()):
            if member in (name, None, "*"):
                yield f"{package}.{module}"


def _stub_imports(stub: bytes) -> list[tuple[str, str]]:
    return [
        (alias.asname or alias.name, node.module or alias.name)
        for node in _import_statements(stub)
        if isinstance(node, ast.ImportFrom) and node.level == 1
        for alias in node.names
    ]


def _file_of(module_name: str, root: Path) -> Path | None:
    parts = module_name.split(".")
    if not all(parts):
        return None
    stem = root.joinpath(*parts)
    suffixes = [*importlib.machinery.EXTENSION_SUFFIXES, ".py"]
    choices = [stem / "__init__.py", *(stem.with_name(stem.name + end) for end in suffixes)]
    return next((path for path in choices if path.is_file()), None)
