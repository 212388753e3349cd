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
    "basel-young-position": "lack part of the latest year, so Basel's ES understates their risk",
    "basel-not-held": "are left out of Basel's figures on some days, as they have no recent price",
    "basel-stress-understated": "lost more in the stress period than the stressed ES allows for",
    "bond-odd-spread": "have a price that implies an implausible spread",
    "bond-no-spread": "name no `spread`, so their credit spread risk is left out",
    "forward-strike": "have a strike far from the exchange rate",
    "option-adjusted-close": "have strikes that are compared with prices that may be adjusted",
    "option-odd-volatility": "have a price that implies an implausible volatility",
    "option-no-volatility": "name no `volatility`, so their volatility risk is left out",
}


@dataclass(frozen=True)
class PositionFinding:
    column: int
    finding: Finding


def summed_up(book: DatedBook, day: int, found: Iterable[PositionFinding]) -> Iterator[Finding]:
    """The findings, each text once. Many warnings of one kind become notes, under one warning that
    gives their share of the book of `day`."""
    # A contract that is rolled is a new position each time, under the same name.
    by_text: dict[tuple[str, str], list[PositionFinding]] = defaultdict(list)
    for each in found:
        by_text[each.finding.kind, each.finding.detail].append(each)
    warnings: dict[str, list[Finding]] = defaultdict(list)
    columns: dict[str, set[int]] = defaultdict(set)
    for (kind, _), alike in by_text.items():
        findings = [each.finding for each in alike]
        merged = _spanning(findings, max(findings, key=lambda finding: finding.count))
        if merged.severity == "warning":
            warnings[kind].append(merged)
            columns[kind] |= {each.column for each in alike}
        else:
            yield merged
    sizes = np.abs(book.exposures[day])
    for kind, own in warnings.items():
        if len(own) <= _MOST_WARNINGS:
            yield from own
            continue
        largest = sorted(columns[kind], key=lambda column: (-sizes[column], column))
        names = book.positions["asset"][largest].unique()
        detail = (
            f"{len(largest)} positions, now {sizes[largest].sum() / (sizes.sum() or 1):.1%} of "
            f"the gross exposure, {_WHAT.get(kind, 'need attention')}: "
            f"{listing(names, _MOST_WARNINGS)}. The notes give the details for each."
        )
        yield _spanning(own, Finding("warning", book.name, kind, detail, count=len(largest)))
        yield from (replace(each, severity="note") for each in own)


def _spanning(findings: list[Finding], finding: Finding) -> Finding:
    """The `finding`, from the first to the last day of all the `findings`."""
    start, end = min(each.start for each in findings), max(each.end for each in findings)
    return replace(finding, start=start, end=end)
