"""What providers write in place of a value: codes for a missing one, and CRSP's minus sign."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Floats
from tailset.core.errors import DataError
from tailset.reading.numbers import NO_NUMBER, parse_numbers
from tailset.reading.quotes import Quotes
from tailset.reading.settings import Reading

# SAS and Stata have a missing value for each letter, and CRSP exports them.
_LETTERS = [*ascii_uppercase, *(f".{x}" for x in ascii_uppercase + ascii_uppercase.lower())]
_NINES = re.compile(r"-99+(\.9+)?")
_CRSP_CODES = (-66, -77, -88)
#: A code is judged by the values before it, so that later data change nothing; or by so many.
_FIRST_VALUES = 250


class _Codes(NamedTuple):
    found: list[float]
    #: Values that look like codes, but may be data.
    doubtful: list[float]
    #: True for each value that is one of the codes found.
    is_coded: Bools


class Converted(NamedTuple):
    """A column's cells as floats, and true where a letter stood for a missing value."""

    values: Floats
    is_lettered: Bools


def is_code(cell: object, reading: Reading) -> bool:
    return cell in _LETTERS or cell in (reading.missing or ())


def numbers_and_codes(cells: pd.Series, path: Path, reading: Reading) -> Converted:
    """The cells as floats, NaN where one is missing or holds a code."""
    listed = [str(code) for code in reading.missing or ()]
    if listed and cells.dtype.kind == "O":
        cells = cells.mask(cells.isin(listed), "")
    try:
        values, lettered = parse_numbers(cells, path, reading.decimal), np.zeros(len(cells), bool)
    except DataError:
        lettered = cells.isin(_LETTERS).to_numpy() & (reading.missing != ())
        try:
            values = parse_numbers(cells.mask(lettered, ""), path, reading.decimal)
        except DataError as error:
            message = str(error)
            if message.endswith(NO_NUMBER):
                message += " If it marks a missing value, list it under `missing`."
            raise DataError(message) from None
    numbers = values.to_numpy()
    for code in listed:
        with suppress(ValueError):
            numbers = np.where(_equal(numbers, float(code.replace(",", "."))), np.nan, numbers)
    return Converted(numbers, lettered)


def _equal(values: Floats, code: float) -> Bools:
    """True where a value equals the code, even if it was stored in single precision."""
    return np.asarray((values == code) | (values == float(np.float32(code))))


def _numeric_codes(values: Floats) -> _Codes:
    """The missing-value codes among `values`, which are in order of date.

    A code such as -99.99 or -999 lies over twice as low as the series' own low values. A loss in
    percent may really be -66, so CRSP's codes count only in a series that keeps above -1.
    """
    low = np.unique(values[values <= max(_CRSP_CODES)]).tolist()
    found = [float(f"{x:.7g}") for x in low if x in _CRSP_CODES or _NINES.fullmatch(f"{x:.7g}")]
    if not found:
        return _Codes([], [], np.zeros(len(values), bool))
    places = {code: _equal(values, code) for code in found}
    coded = np.zeros(len(values), bool)
    own = ~np.any([coded, *places.values()], axis=0)
    codes, doubtful = [], []
    for code, where in places.items():
        before = values[own][: max(_FIRST_VALUES, own[: where.argmax()].sum())]
        floor = -1 if code in _CRSP_CODES else code / 2
        if where.any() and (not len(before) or np.quantile(before, 0.01) >= floor):
            codes.append(code)
            coded |= where
        elif where.any():
            doubtful.append(code)
    return _Codes(codes, doubtful, coded)


def _marks_midpoints(prices: Floats) -> bool:
    """True if minus signs are mere marks: the size stays much the same when the sign flips."""
    prices = prices[prices != 0]
    flips = np.flatnonzero(prices[1:] * prices[:-1] < 0)
    steps = np.abs(np.log(np.abs(prices[flips + 1] / prices[flips])))
    return not len(flips) or bool(np.median(steps) < 0.3)


def without_codes(quotes: Quotes, name: str) -> Quotes:
    """The series without its numeric missing-value codes, and with a note on each."""
    found, doubtful, coded = _numeric_codes(quotes.values)
    notes = quotes.notes
    if found:
        notes += (
            f"{name}: {coded.sum()} value(s) of {' or '.join(f'{x:.7g}' for x in found)} are read "
            f"as a missing-value code and left out, the first on {quotes.days[coded][0]}. If they "
            "are real values, set `missing: []`.",
        )
    notes += tuple(
        f"{name}: {code:.7g} is kept as a real value, because other values are similarly low. If "
        "it is a missing-value code, list it under `missing`."
        for code in doubtful
    )
    return replace(quotes.where(~coded) if found else quotes, notes=notes)


def with_midpoints(quotes: Quotes, name: str) -> Quotes:
    """CRSP's price is the negative bid-ask midpoint on a day without trades, or else zero."""
    negative, zero = (quotes.values < 0).sum(), (quotes.values == 0).sum()
    if not (negative or zero) or not _marks_midpoints(quotes.values):
        return quotes
    note = (
        f"{name}: by CRSP's convention, {negative} negative price(s) are read as bid-ask "
        f"midpoints, without the sign, and {zero} zero(s) as missing."
    )
    quotes = quotes.where(quotes.values != 0)
    return replace(quotes, values=np.abs(quotes.values), notes=(*quotes.notes, note))
