"""Tables as LaTeX, for the packages booktabs and longtable."""

import re
from collections.abc import Iterable

from tailset.report.table import Column, Table
from tailset.report.wording import code_point

_SPECIAL = {character: rf"\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "*": "{*}",
}
#: What pdfLaTeX sets with its default font encoding.
_PLAIN = re.compile(r"[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]")


def escape(text: str) -> str:
    """Any text as LaTeX that prints it. Hyphens are kept apart, or they would join to a dash."""
    return re.sub("-(?=-)", "-{}", "".join(map(_character, text)))


def latex_table(name: str, table: Table) -> str:
    alignment = "".join("l" if column.decimals is None else "r" for column in table.columns)
    head = [r"\toprule", *_group_lines(table)]
    head += [_line(escape(column.heading) for column in table.columns), r"\midrule"]
    lines = [
        r"\begingroup\footnotesize\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{4pt}",
        # With the headings and all rows in one chunk, the columns line up at the first pass.
        rf"\LTchunksize={len(table.rows) + len(head) + 1}",
        rf"\begin{{longtable}}{{{alignment}}}",
        rf"\caption{{{escape(table.caption)}}}\label{{tab:{name}}}\\",
        r"\endfirsthead",
        *head,
        r"\endhead",
        *head,
        *(_line(map(_cell, table.columns, row)) for row in table.texts),
        r"\bottomrule",
        r"\end{longtable}",
        rf"\noindent {escape(' '.join(table.notes))}\par\endgroup",
    ]
    return "\n".join(lines) + "\n"


def latex_document(title: str, names: Iterable[str]) -> str:
    """A document that sets every table, from the folder that holds them."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,margin=18mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\begin{document}",
        rf"\section*{{{escape(title)}}}",
        *(rf"\input{{{name}}}\clearpage" for name in names),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _character(character: str) -> str:
    if _PLAIN.match(character):
        return _SPECIAL.get(character, character)
    stand_in = f"{{{code_point(character)}}}"
    if not character.isprintable():
        return stand_in
    # XeLaTeX and LuaLaTeX read Unicode; pdfLaTeX would stop at the character.
    return rf"\ifdefined\Umathchar{{{character}}}\else{stand_in}\fi{{}}"


def _cell(column: Column, text: str) -> str:
    return escape(text) if column.decimals is None else text.replace("-", "$-$")


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _group_lines(table: Table) -> list[str]:
    """The row of group headings and the rules under them; nothing if there are no groups."""
    if not table.groups:
        return []
    cells, rules = [], []
    first = 1
    for group, span in table.groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{first}-{first + span - 1}}}")
        first += span
    return [_line(cells), "".join(rules)]
