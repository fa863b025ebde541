"""Tables as LaTeX. A user's names stay text, whatever characters they hold."""

import re
import unicodedata
from collections.abc import Mapping

from rtlab.reporting.tables import Table

# The file compiles by itself, and also works under \input in a document that has begun.
_OPENING = r"""% Compile this file, or \input it. It needs no package.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\rtlabclose{}
\else
  \def\rtlabclose{\end{document}}
  \documentclass{article}
  \usepackage[paperwidth=42cm,paperheight=29.7cm,margin=2cm]{geometry}
  \begin{document}
\fi
"""
_CLOSING = "\\rtlabclose\n"
_ROWS_PER_TABLE = 45  # a table cannot run over a page

_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # they would be options of \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
# Unicode's combining accents, and the commands that set them.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_NUMBERS = re.compile(r"(< )?-?\d+\.\d+( ± \d+\.\d+)?")


def latex_document(tables_by_caption: Mapping[str, Table]) -> str:
    """The text of a .tex file with these tables."""
    floats = []
    for caption, table in tables_by_caption.items():
        for first in range(0, len(table.rows), _ROWS_PER_TABLE):
            part = Table(table.header, table.rows[first : first + _ROWS_PER_TABLE])
            floats.append(_float(part, f"{caption} Continued." if first else caption))
    return "\n".join([_OPENING, *floats, _CLOSING])


def escaped(text: str) -> str:
    """Text that pdfLaTeX prints as it is. A character that its fonts lack becomes its code."""
    one_line = unicodedata.normalize("NFC", " ".join(text.split()))
    characters = "".join(_character(character) for character in one_line)
    return re.sub("-(?=-)", "-{}", characters)  # two hyphens would become a dash


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def _float(table: Table, caption: str) -> str:
    lines = [
        r"\begin{table}[!htbp]",
        r"\centering\small",
        rf"\caption{{{escaped(caption)}}}",
        rf"\begin{{tabular}}{{{'l' * len(table.header)}}}",
        r"\hline",
        " & ".join(_heading(name) for name in table.header) + r" \\",
        r"\hline",
        *[" & ".join(_cell(str(cell)) for cell in row) + r" \\" for row in table.rows],
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _heading(name: str) -> str:
    """On as many lines as it has, so that the column stays narrow."""
    lines = [escaped(line) for line in name.split("\n")]
    if len(lines) == 1:
        return lines[0]
    return r"\shortstack[l]{" + r"\\".join(rf"\strut {line}" for line in lines) + "}"


def _cell(text: str) -> str:
    if _NUMBERS.fullmatch(text):
        return "$" + text.replace("±", r"\pm") + "$"
    return escaped(text)
