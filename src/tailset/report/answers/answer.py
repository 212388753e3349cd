"""An answer as the page and the terminal can each set it."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tailset.report.table import Table
from tailset.report.wording import code_point

LOSS = "How much can we lose?"
MODEL = "Is the model all right?"
CHANGE = "What changed?"
_WIDTH = 100


class Fact(NamedTuple):
    """A labelled figure. `aside` helps to judge it, such as its percentage of net value."""

    label: str
    value: str
    aside: str = ""


@dataclass(frozen=True)
class Answer:
    """A `headline` of a few words, what it means, labelled `facts`, and further sentences.

    `status` is a verdict's, for the headline's colour. `aside` stands right by the headline.
    """

    question: str
    headline: str
    meaning: str
    facts: Sequence[Fact] = ()
    remarks: Sequence[str] = ()
    status: str = ""
    aside: str = ""

    def lines(self) -> Iterator[str]:
        """For the terminal."""
        headline = f"{self.headline} ({self.aside})" if self.aside else self.headline
        yield ""
        yield from wrapped(f"{self.question}  {headline}", indent="")
        yield from wrapped(self.meaning)
        labels = [printable(f"{fact.label}:") for fact in self.facts]
        label_width = max(map(len, labels), default=0)
        value_width = max((len(fact.value) for fact in self.facts), default=0)
        for label, fact in zip(labels, self.facts, strict=True):
            line = f"  {label:<{label_width}}  {fact.value:>{value_width}}"
            yield printable(f"{line}  ({fact.aside})" if fact.aside else line)
        for text in self.remarks:
            yield from wrapped(text)


@dataclass(frozen=True)
class Overview:
    """The three answers for one portfolio, or for all series."""

    title: str
    loss: Answer
    model: Answer
    change: Answer


def printable(text: str) -> str:
    """A name's control characters must not reach a terminal."""
    return "".join(each if each.isprintable() else code_point(each) for each in text)


def wrapped(text: str, indent: str = "  ") -> list[str]:
    """Lines for the terminal. No name or date is broken."""
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def table_lines(table: Table) -> list[str]:
    """A table for the terminal, with text flush left and numbers flush right."""
    headings = [f"{column.heading} {column.group}".strip() for column in table.columns]
    rows = [headings, *([printable(text) for text in row] for row in table.texts)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    sides = ["<" if column.decimals is None else ">" for column in table.columns]
    lines = []
    for row in rows:
        cells = zip(row, sides, widths, strict=True)
        lines.append("".join(f"  {text:{side}{width}}" for text, side, width in cells).rstrip())
    return lines
