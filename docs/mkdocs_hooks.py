"""Build the site with the layout of the repository, so that one relative link serves both.

The site holds the README, docs/, the files that these link to, and a reference page for each
module in the table of docs/api.md.
"""

import importlib
import inspect
import json
import posixpath
import re
from pathlib import Path

import attrs
import griffe
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"\]\((?!https?:)([^)#\s]+)")
MODULES = re.findall(r"^\| `(tsp4d[\w.]+)`", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
SHARED_ENTRY = re.compile(r"^ +(\w+, )+\w+:", re.M)
LISTED_SUFFIXES = {".cff", ".ipynb", ".py", ".sql", ".toml"}


class Listing(File):
    """A source file or a notebook, shown as a page."""

    def is_documentation_page(self):
        return True


def on_config(config):
    reference = next(entry["Reference"] for entry in config.nav if "Reference" in entry)
    reference[-1]["Python API"] += [{name: f"api/{name}.md"} for name in MODULES]


def on_files(files, config):
    """Follow the links from the pages. A link to a missing file is left for mkdocs to report."""
    site = Files(file for file in files if file.src_dir != config.docs_dir)  # the theme
    manual = sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))
    manual.append("CHANGELOG.md")
    waiting = ["README.md", "docs/site.css", *manual]
    for path in waiting:
        if path in site.src_uris or not (ROOT / path).is_file():
            continue
        file = site_file(path, config)
        file.inclusion = InclusionLevel.INCLUDED if path in manual else InclusionLevel.NOT_IN_NAV
        site.append(file)
        if path.endswith((".md", ".ipynb")):
            folder, links = posixpath.dirname(path), LINK.findall(file.content_string)
            waiting += [posixpath.normpath(posixpath.join(folder, link)) for link in links]
    for name in MODULES:
        site.append(File.generated(config, f"api/{name}.md", content=reference_page(name)))
    return site


def site_file(path, config):
    source = ROOT / path
    place = (path, str(ROOT), config.site_dir, config.use_directory_urls)
    if source.suffix not in LISTED_SUFFIXES:
        return File(*place)
    file = Listing(*place, dest_uri=f"{path}.html")
    text = source.read_text("utf-8")
    if source.suffix == ".ipynb":
        file.content_string = "\n\n".join(map(cell_text, json.loads(text)["cells"]))
    else:
        file.content_string = f"# {path}\n\n````{source.suffix[1:]}\n{text}````"
    return file


def cell_text(cell):
    text = "".join(cell["source"])
    return f"```python\n{text}\n```" if cell["cell_type"] == "code" else text


def reference_page(name):
    module = importlib.import_module(name)
    members = (f"::: {name}.{member}" for member in sorted(module.__all__, key=str.lower))
    return "\n\n".join([f"# {name}", inspect.getdoc(module).split("\n\n")[0], *members])


def on_page_markdown(markdown, page, **_):
    """Drop the mark that tells tests/test_docs.py to skip a block, and link the modules."""
    if page.file.src_uri == "docs/api.md":
        markdown = re.sub(r"^\| `(tsp4d[\w.]+)`", r"| [`\1`](../api/\1.md)", markdown, flags=re.M)
    return re.sub(r"^(```\w+) skip$", r"\1", markdown, flags=re.M)


class AttrsConstructors(griffe.Extension):
    """Show the constructor that attrs writes for a public class, with its parameters' help."""

    def __init__(self):
        modules = map(importlib.import_module, MODULES)
        public = (getattr(module, name) for module in modules for name in module.__all__)
        self.kinds = {
            f"{kind.__module__}.{kind.__name__}": kind
            for kind in public
            if inspect.isclass(kind) and attrs.has(kind)
        }

    def on_class_instance(self, *, cls, **_):
        # griffe would read the attributes "cost, time:" as one name and its type.
        if cls.docstring:
            cls.docstring.value = SHARED_ENTRY.sub(
                lambda names: names[0].replace(", ", ",\N{NO-BREAK SPACE}"), cls.docstring.value
            )

    def on_class_members(self, *, cls, **_):
        kind = self.kinds.get(cls.path)
        if kind is None or "__init__" in cls.members or inspect.isabstract(kind):
            return
        arguments = inspect.signature(kind.__init__).parameters.values()
        parameters = griffe.Parameters(*map(griffe_parameter, arguments))
        cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))
        helps = [(field.alias, field.metadata.get("help")) for field in attrs.fields(kind)]
        lines = [f"    {name}: {text}" for name, text in helps if text]
        if lines and cls.docstring:
            cls.docstring.value += "\n\nArgs:\n" + "\n".join(lines)


def griffe_parameter(argument):
    default = "..." if argument.default is attrs.NOTHING else repr(argument.default)
    return griffe.Parameter(
        argument.name,
        kind=griffe.ParameterKind[argument.kind.name.lower()],
        default=None if argument.default is argument.empty else default,
    )
