"""Each series' forecasts over time, packed so that the page decodes only the one that is chosen.

Origins are packed in blocks, which stay the same from one night to the next and so cost the archive
nothing. `unpackBlock` in page/assets/series.js is the inverse of `_pack`.
"""

import base64
import math
import zlib
from dataclasses import dataclass

import numpy as np

from tailset.basel.bcbs import es_bcbs
from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import STATES, TARGET_DAYS
from tailset.core.grids import Grid
from tailset.report.results import ResultFiles
from tailset.report.wording import percent
from tailset.scoring.traffic_light import rolling_exceptions
from tailset.selection.flags import FEW_OUTCOMES, SHORT_STATE, STAND_IN

#: The whole number that stands for NaN.
MISSING = -(2**31)
#: Origins times series, targets and selectors that a page holds. Each takes about five bytes.
MOST_FORECASTS = 7_000_000
_BLOCK = 256
#: The rows of a block: days and outcomes, then these for each selector.
_OWN_ROWS = (*STATES, "ES_BCBS", "var", "breaches", "exceptions")
_FLAG_NOTES = {
    SHORT_STATE: "Too few days to test a state, so the models selected on all days are used",
    FEW_OUTCOMES: "Too few non-overlapping outcomes to trust the selection",
    STAND_IN: "None of the selector's models had a forecast, so other models are used",
}


@dataclass(frozen=True)
class History:
    """One series and target. The lists have an entry per selector, and cover every origin.

    `day_before` is the leading selector's ES at the last origin but one, and `breached` says
    whether the last outcome that is known broke its VaR.
    """

    blocks: list[str]
    origins: int
    outcomes: int
    breaches: list[int]
    notes: list[list[str]]
    day_before: float
    breached: bool


#: By series and target.
Histories = dict[str, dict[str, History]]


def read_histories(results: ResultFiles) -> Histories:
    """If there are too many forecasts for one page, each series' earliest blocks are left out."""
    study = results.study
    lines = len(results.series) * len(study.targets) * len(study.selector_names)
    columns = ("var", "es", "var99", "realised", "flag")
    return {
        series: {
            target: _history(grid, target, study.selector_names, MOST_FORECASTS // lines)
            for target, grid in results.combined(series, columns).items()
        }
        for series in results.series
    }


def base_rows(selectors: int) -> list[int]:
    """For each row of a block, the similar row from which it is stored as a difference, or -1."""
    bases = [-1, -1]
    for selector in range(selectors):
        first = len(bases)
        for row in range(len(_OWN_ROWS)):
            if 0 < row < len(STATES):
                # A stress state's ES is close to that of the state before it.
                bases.append(first + row - 1)
            elif selector > 0:
                bases.append(first + row - len(_OWN_ROWS))
            else:
                bases.append(-1)
    return bases


def _history(grid: Grid, target: str, selectors: list[str], most_origins: int) -> History:
    order = grid.positions("selector", selectors)
    origins = len(grid.origins)
    es = grid.values["es"][:, order]
    var = grid.values["var"][:, order, 0]
    var99 = grid.values["var99"][:, order, 0]
    realised = grid.values["realised"][:, 0, 0]
    breaches = realised[:, None] <= var
    with_outcome = np.flatnonzero(~np.isnan(realised))
    papers_figure = es_bcbs(es[..., 1:], TARGET_DAYS[target])
    notes = _flag_notes(grid.values["flag"][:, order])

    rows = [grid.origins.astype(float), realised]
    for place in range(len(order)):
        exceptions = np.zeros(origins, int)
        if target == "day1":
            exceptions = rolling_exceptions(realised, var99[:, place])
            if lacking := np.isnan(var99[:, place]).sum():
                notes[place].append(
                    f"{lacking} days have no 99% VaR, and count as exceptions in the traffic light."
                )
        # ES_BCBS is about ten times an ES, so it is stored with one decimal less.
        rows += [*es[:, place].T, papers_figure[:, place] / 10, var[:, place]]
        rows += [breaches[:, place], exceptions]

    table = np.array(rows, float)
    bases = np.array(base_rows(len(order)))
    first = max(origins - max(most_origins, _BLOCK), 0)
    starts = range(first - first % _BLOCK, origins, _BLOCK)
    return History(
        blocks=[_pack(table[:, start : start + _BLOCK], bases) for start in starts],
        origins=origins,
        outcomes=len(with_outcome),
        breaches=breaches.sum(axis=0).tolist(),
        notes=notes,
        day_before=es[-2, 0, 0] if origins > 1 else np.nan,
        breached=bool(breaches[with_outcome[-1:], 0].any()),
    )


def _flag_notes(flags: Ints) -> list[list[str]]:
    """Each selector's sentences about its `flags`, whose axes are origin, selector and state."""
    notes: list[list[str]] = [[] for _ in range(flags.shape[1])]
    raised = np.bitwise_or.reduce(flags, axis=None)
    for bit, cause in _FLAG_NOTES.items():
        if not raised & bit:
            continue
        for own_notes, shares in zip(notes, (flags & bit > 0).mean(axis=0), strict=True):
            flagged = [
                f"{state} on {percent(share)}"
                for state, share in zip(STATES, shares, strict=True)
                if share
            ]
            if flagged:
                own_notes.append(f"{cause}: {', '.join(flagged)} of the evaluation days.")
    return notes


def _pack(rows: Floats, bases: Ints) -> str:
    """The decimals, the bytes of a number and a zlib stream in base64, joined by dots.

    Small changes of either sign become small bytes, and bytes of one rank lie together.
    """
    sizes = np.abs(rows[2])
    typical = float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0
    decimals = 2 + max(0, -math.floor(math.log10(typical)))
    # Days and the two counts are whole already.
    unit = 10.0**decimals
    selectors_units = [unit] * (len(_OWN_ROWS) - 2) + [1, 1]
    units = np.array([1, unit, *selectors_units * (len(rows) // len(_OWN_ROWS))])
    values = np.rint(rows * units[:, None])
    whole = np.where(np.abs(values) < -MISSING, values, MISSING).astype(np.int32)
    whole[bases >= 0] -= whole[bases[bases >= 0]]
    changes = np.diff(whole, prepend=np.int32(0))
    zigzag = ((changes << 1) ^ (changes >> 31)).astype("<u4")
    width = max((int(zigzag.max()).bit_length() + 7) // 8, 1)
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    planes = zigzag.view(np.uint8).reshape(-1, 4)[:, :width].T.tobytes()
    stream = base64.b64encode(packer.compress(planes) + packer.flush()).decode()
    return f"{decimals}.{width}.{stream}"
