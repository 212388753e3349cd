"""A scenario as moves of one book's risk factors, and where each move comes from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailset.analysis.scenarios.past import Past
from tailset.core.arrays import Bools, Floats
from tailset.core.findings import Severity
from tailset.reading.headings import listing
from tailset.valuation.factors import RiskFactor

#: The sources of a move. STILL is what `others: still` asks for; UNMOVED could not be estimated.
HISTORY, SHOCKED, ESTIMATED, STILL, UNMOVED = "history", "shocked", "estimated", "still", "unmoved"


@dataclass(frozen=True)
class Remark:
    """A finding about one scenario, without the names of the scenario and the portfolio."""

    severity: Severity
    kind: str
    text: str


@dataclass(frozen=True)
class FactorMoves:
    """`values` (in the units of `Moves`) and `sources` have an entry for each factor of a book."""

    values: Floats
    sources: NDArray[np.object_]
    remarks: Sequence[Remark]


def as_moves(steps: Floats, is_relative: Bools) -> Floats:
    """From percent log returns to fractions. Differences stay as they are."""
    return np.where(is_relative, np.expm1(np.where(is_relative, steps, 0) / 100), steps)


def unit_of(factor: RiskFactor) -> str:
    """In which users write and read its moves: %, bp, or `points` of a price."""
    if factor.is_relative:
        return "%"
    return "points" if factor.kind == "price" else "bp"


def in_unit(move: float, unit: str) -> float:
    """From a fraction to percent, or from percent to basis points."""
    return move if unit == "points" else 100 * move


def names_of(past: Past, columns: Iterable[int]) -> str:
    """For a message. A curve's tenors count as one."""
    factors = [past.used[column] for column in columns]
    names = [f"{factor.curve} curve" if factor.curve else factor.name for factor in factors]
    return listing(dict.fromkeys(names))


def estimate_remarks(past: Past, sources: NDArray[np.object_]) -> list[Remark]:
    """On the factors that could not be estimated, or only through a stand-in."""
    remarks = []
    unmoved = [column for column in past.used if sources[column] == UNMOVED]
    if unmoved:
        text = (
            f"There is too little data to estimate the move of {names_of(past, unmoved)}, so the "
            "P&L leaves that risk out. Give a longer history, a `proxy`, or a shock of its own."
        )
        remarks.append(Remark("warning", "scenario-unmoved", text))
    young = [each for each in past.used if sources[each] == ESTIMATED and past.stand_in(each)]
    if young:
        text = (
            f"The history of {names_of(past, young)} is too short for a regression. The move is "
            "estimated from its proxy, or from the market if it has none."
        )
        remarks.append(Remark("note", "scenario-stand-in", text))
    return remarks
