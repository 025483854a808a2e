"""Write a report's files."""

from pathlib import Path

from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.report import latex
from tsp4d_core.report.analysis import analyse
from tsp4d_core.report.findings import find
from tsp4d_core.report.page import render_page
from tsp4d_core.report.records import StudyData
from tsp4d_core.report.runs_csv import runs_csv
from tsp4d_core.report.sections import Section, make_sections
from tsp4d_core.report.tables import Table


def write_files(study: StudyData, folder: Path) -> list[str]:
    """Write everything into the folder, and return the opening sentences."""
    output = OutputFolder(folder)
    output.check(["runs.csv", "report.html"])
    analysis = analyse(study)
    findings, sections = find(analysis), make_sections(analysis)
    files = {
        "runs.csv": runs_csv(study),
        **_attachments(sections),
        "report.html": render_page(analysis, findings, sections),
    }
    output.write({name: _encoded(content) for name, content in files.items()})
    # An earlier report's table must not pass for this one's.
    output.remove(set(output.matching("tables/*.tex", "figures/*.pdf")) - files.keys())
    return [str(finding) for finding in findings]


def _attachments(sections: list[Section]) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    labels = []
    for section in sections:
        context = f"Under {section.objective}. " if section.objective else ""
        for item in section.items:
            label = item.name + section.suffix
            if isinstance(item, Table):
                files[f"tables/{label}.tex"] = latex.table_source(item, label, context)
                labels.append(label)
            else:
                files[f"figures/{label}.pdf"] = item.pdf
    return {**files, "tables/all.tex": latex.document_source(labels)}


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content
