"""Findings about single positions, of which a large book may have hundreds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailset.core.findings import Finding
from tailset.reading.headings import listing
from tailset.valuation.book import DatedBook

#: More warnings of one kind than this are summed up in one.
_MOST_WARNINGS = 3
_WHAT = {
    "position-not-listed": "lack early prices or rates, and are left out of those days",
    "position-proxy": "have a proxy's returns for the days before their listing",
    "position-left": "are left out on some days, because they have no recent prices",
    "position-not-traded": "often have no return",
    "position-gap": "have a move across missing prices, which counts as one day's P&L",
    "position-worthless": "have a price of 0 or below on some days",
    "position-expired": "expired or matured while the holdings still listed them",
    "basel-young-position": "lack current scenarios on some days, which understates their risk",
    "basel-not-held": "are left out of Basel's figures on some days, as they have no recent price",
    "basel-stress-understated": "lost more in the stress period than the stressed ES allows for",
    "bond-odd-spread": "have a price that implies an absurd spread",
    "bond-no-spread": "name no `spread`, so their credit spread risk is left out",
    "forward-strike": "have a strike far from the exchange rate",
    "option-adjusted-close": "have strikes that are compared with prices that may be adjusted",
    "option-odd-volatility": "have a price that implies an absurd volatility",
    "option-no-volatility": "name no `volatility`, so their volatility risk is left out",
}


@dataclass(frozen=True)
class PositionFinding:
    column: int
    finding: Finding


def summed_up(book: DatedBook, day: int, found: Iterable[PositionFinding]) -> Iterator[Finding]:
    """The findings. Many warnings of one kind become notes, under one warning that gives their
    share of the book of `day`."""
    warnings: dict[str, dict[int, Finding]] = defaultdict(dict)
    for each in found:
        if each.finding.severity == "warning":
            warnings[each.finding.kind][each.column] = each.finding
        else:
            yield each.finding
    sizes = np.abs(book.exposures[day])
    for kind, own in warnings.items():
        if len(own) <= _MOST_WARNINGS:
            yield from own.values()
            continue
        largest = sorted(own, key=lambda column: -sizes[column])
        names = listing(book.positions["asset"][largest], _MOST_WARNINGS)
        detail = (
            f"{len(own)} positions, now {sizes[largest].sum() / (sizes.sum() or 1):.1%} of the "
            f"gross exposure, {_WHAT.get(kind, 'need attention')}: {names}. Each has a note."
        )
        start = min(each.start for each in own.values())
        end = max(each.end for each in own.values())
        yield Finding("warning", book.name, kind, detail, start, end, len(own))
        yield from (replace(each, severity="note") for each in own.values())
