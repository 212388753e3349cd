"""Findings about single positions, of which a large book may have hundreds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tailset.core.findings import Finding
from tailset.reading.headings import listing
from tailset.valuation.book import DatedBook

#: More warnings of one kind than this are summed up in one.
_MOST_WARNINGS = 3
_WHAT = {
    "position-not-listed": "lack early prices or rates, and are left out of those days",
    "position-proxy": "have a proxy for the days before their listing",
    "position-left": "are left out on some days, for want of recent prices",
    "position-not-traded": "often have no return",
    "basel-young-position": "lack current scenarios on some days, which understates their risk",
    "basel-not-held": "are left out of Basel's figures on some days, for want of a current price",
}


def summed_up(book: DatedBook, day: int, found: Iterable[tuple[int, Finding]]) -> Iterator[Finding]:
    """The findings, which come with their positions' columns.

    Many warnings of a kind become notes, under one warning with their share of the book of `day`.
    """
    warnings: dict[str, dict[int, Finding]] = defaultdict(dict)
    for column, finding in found:
        if finding.severity == "warning":
            warnings[finding.kind][column] = finding
        else:
            yield finding
    sizes = np.abs(book.exposures[day])
    for kind, own in warnings.items():
        if len(own) <= _MOST_WARNINGS:
            yield from own.values()
            continue
        largest = sorted(own, key=lambda column: -sizes[column])
        names = listing(book.positions["asset"][largest], _MOST_WARNINGS)
        detail = (
            f"{len(own)} positions, now {sizes[largest].sum() / (sizes.sum() or 1):.1%} of the "
            f"gross, {_WHAT[kind]}: {names}. Each has a note."
        )
        span = min(each.start for each in own.values()), max(each.end for each in own.values())
        yield Finding("warning", book.name, kind, detail, *span, len(own))
        yield from (replace(each, severity="note") for each in own.values())
