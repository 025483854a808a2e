"""Set tables in LaTeX so that no name can act as a command."""

import re
import unicodedata
from collections.abc import Sequence

from tsp4d_core.display import MINUS, NOTHING, shortened
from tsp4d_core.report.tables import Bold, TextTable

_ROWS_ON_A_PAGE = 40
# TeX cannot measure a line of some thousand letters.
_LONGEST_CELL, _LONGEST_CAPTION = 80, 1000
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_ESCAPES = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # After a row's end these would be read as its options.
    **{char: f"{{{char}}}" for char in "[]*"},
    **{unicodedata.lookup(f"GREEK SMALL LETTER {name}"): f"$\\{name}$" for name in _GREEK.split()},
    "λ": r"$\lambda$",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "“": r"\textquotedblleft{}",
    "”": r"\textquotedblright{}",
    "·": r"\textperiodcentered{}",
    "×": r"$\times$",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "…": r"\ldots{}",
    "→": r"$\rightarrow$",
    MINUS: "$-$",
    NOTHING: r"\textendash{}",
}
_PLAIN = re.compile(r"[A-Za-z0-9 ./]*")
_LIGATURES = "-,'"
_OTHER_LATIN_LETTERS = "ßæÆøØłŁœŒðÐþÞđĐ"
_END_OF_LATIN = "\u017e"
_PACKAGES = r"\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}"
_PREAMBLE = f"\\documentclass{{article}}\n\\usepackage[margin=2cm]{{geometry}}\n{_PACKAGES}\n"


def escape(text: str, longest: int = _LONGEST_CELL) -> str:
    """LaTeX that prints the text as it is."""
    text = shortened(unicodedata.normalize("NFC", text), longest)
    if _PLAIN.fullmatch(text):  # most cells are, and a table may have 100,000
        return text
    return "".join(
        _escape_character(char) + ("{}" if char in _LIGATURES and after == char else "")
        for char, after in zip(text, f"{text} "[1:], strict=True)
    )


def table_source(table: TextTable, label: str, context: str) -> str:
    """A float that shrinks to the line's width. A long table continues in further ones."""
    caption = escape(context + table.caption, _LONGEST_CAPTION)
    columns = ("l" * table.text_columns).ljust(len(table.headings), "r")
    lines = [f"% This needs {_PACKAGES}"]
    for first in range(0, len(table.rows), _ROWS_ON_A_PAGE):
        lines += [
            r"\begin{table}[htbp]\centering\small\setlength{\tabcolsep}{4pt}",
            "(continued)\\par" if first else f"\\caption{{{caption}}}\\label{{tab:{label}}}",
            r"\smallskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            *_span_lines(table.spans),
            _line(table.headings),
            r"\midrule",
            *map(_line, table.rows[first : first + _ROWS_ON_A_PAGE]),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}\clearpage" if first else r"\end{table}",  # LaTeX holds few floats back
        ]
    return "\n".join([*lines, ""])


def document_source(labels: Sequence[str]) -> str:
    """A document that shows every table."""
    inputs = "".join(f"\\input{{{label}}}\\clearpage\n" for label in labels)
    return f"{_PREAMBLE}\\begin{{document}}\n{inputs}\\end{{document}}\n"


def _line(row: Sequence[str]) -> str:
    cells = (f"\\textbf{{{escape(c)}}}" if isinstance(c, Bold) else escape(c) for c in row)
    return " & ".join(cells) + r" \\"


def _span_lines(spans: Sequence[tuple[str, int]]) -> list[str]:
    titles, rules, last = [], "", 0
    for title, width in spans:
        titles.append(f"\\multicolumn{{{width}}}{{c}}{{{escape(title)}}}")
        if title:
            rules += f"\\cmidrule(lr){{{last + 1}-{last + width}}}"
        last += width
    return [" & ".join(titles) + r" \\", rules] if spans else []


def _escape_character(char: str) -> str:
    if char in _ESCAPES:
        return _ESCAPES[char]
    accented = char <= _END_OF_LATIN and unicodedata.normalize("NFD", char)[0].isascii()
    if char.isascii() or accented or char in _OTHER_LATIN_LETTERS:
        return char
    # pdfLaTeX stops at a character that it has no glyph for; XeLaTeX and LuaLaTeX do not.
    return f"\\ifdefined\\Umathcode {char}\\else{{[U+{ord(char):04X}]}}\\fi{{}}"
