"""Write a report's files. Its page needs no other file, no network and no script."""

import base64
import json
from pathlib import Path

import jinja2

from tsp4d_core import display
from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.plots.canvas import figure_bytes
from tsp4d_core.report import inference, latex
from tsp4d_core.report.analysis import analyse
from tsp4d_core.report.figures import Picture
from tsp4d_core.report.findings import find
from tsp4d_core.report.records import StudyData
from tsp4d_core.report.runs_csv import runs_csv
from tsp4d_core.report.sections import make_sections
from tsp4d_core.report.tables import Bold, TextTable


def write_files(study: StudyData, folder: Path) -> list[str]:
    """Write everything into the folder, and return the opening sentences."""
    output = OutputFolder(folder)
    output.check(["runs.csv", "report.html"])
    analysis = analyse(study)
    findings, sections = find(analysis), make_sections(analysis)
    texts, pdfs, svgs, labels = {"runs.csv": runs_csv(study)}, {}, {}, []
    for section in sections:
        context = f"For {section.subject}. " if section.subject else ""
        for item in section.items:
            label = item.name + section.suffix
            if isinstance(item, Picture):
                svgs[item] = figure_bytes(item.figure, ".svg")
                item.figure.set_layout_engine("none")  # laying it out is the slow part
                pdfs[f"figures/{label}.pdf"] = figure_bytes(item.figure, ".pdf")
            else:
                texts[f"tables/{label}.tex"] = latex.table_source(item, label, context)
                labels.append(label)
    texts["tables/all.tex"] = latex.document_source(labels)
    page = page_environment("tsp4d_core.report").get_template("report.html")
    texts["report.html"] = page.render(
        study=analysis.study,
        findings=findings,
        sections=sections,
        svgs=svgs,
        tests=len(analysis.family),
        resamples=inference.RESAMPLES,
    )
    files = {name: text.encode(errors="replace") for name, text in texts.items()} | pdfs
    output.write(files)
    # An earlier report's table must not pass for this one's.
    output.remove(set(output.matching("tables/*.tex", "figures/*.pdf")) - files.keys())
    return [str(finding) for finding in findings]


def page_environment(package: str) -> jinja2.Environment:
    """For the templates of `package`. Names stay text, and `base64` embeds a picture."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda item: isinstance(item, TextTable)
    environment.tests["bold"] = lambda cell: isinstance(cell, Bold)
    environment.filters.update(
        visible=display.visible,
        counted=display.counted,
        number=display.number,
        base64=lambda data: base64.b64encode(data).decode("ascii"),
        json=lambda config: json.dumps(config, indent=2, ensure_ascii=False, default=str),
    )
    return environment
