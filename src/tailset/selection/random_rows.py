"""NumPy's random integers, the same to the bit, from many points of its stream at once.

A window that grows needs a quarter of a million new draws every day, and NumPy takes several times
as long to make them, one by one, as the bootstrap takes to use them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import inlined, kernel

Rows = NDArray[np.unsignedinteger[Any]]
#: The high and the low word of 128 bits.
_Number = tuple[np.uint64, np.uint64]

#: PCG64 steps its 128-bit state to state * _MULTIPLIER + increment.
_MULTIPLIER, _MODULUS = 0x2360ED051FC65DA44385DF649FCCF645, 2**128
_STREAMS = 64
#: That many steps at once take it to state * _MULTIPLIER ** _STREAMS + increment * _INCREMENTS.
_INCREMENTS = sum(pow(_MULTIPLIER, step, _MODULUS) for step in range(_STREAMS))
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


def _words(number: int) -> _Number:
    return np.uint64(number % _MODULUS >> 64), np.uint64(number % 2**64)


_STEP, _LEAP = _words(_MULTIPLIER), _words(pow(_MULTIPLIER, _STREAMS, _MODULUS))


def row_type(rows: int) -> type[np.unsignedinteger[Any]]:
    """Short numbers leave more of the processor's cache to the losses."""
    return np.uint16 if rows < 2**16 else np.uint32


def random_rows(seed: list[int], rows: int, count: int) -> Rows:
    """`numpy.random.default_rng(seed).integers(rows, size=count)`."""
    start = np.random.PCG64(seed).state["state"]
    numbers = map(_words, (start["state"], start["inc"], start["inc"] * _INCREMENTS))
    picks = np.empty(count + 2 * _STREAMS, row_type(rows))
    _fill(tuple(numbers), np.uint32(rows), picks)
    return picks[:count]


@kernel
def _fill(numbers: tuple[_Number, ...], rows: np.uint32, picks: Rows) -> None:
    """Fill all but the last turn's worth of `picks`. Each stream makes every _STREAMS-th output,
    whose halves give a row each by Lemire's method."""
    highs, lows = np.empty(_STREAMS, np.uint64), np.empty(_STREAMS, np.uint64)
    state, increment, increments = numbers
    for i in range(_STREAMS):
        highs[i], lows[i] = state = _advance(state, _STEP, increment)
    outputs = np.empty(_STREAMS, np.uint64)
    halves, size = outputs.view(np.uint32), np.uint64(rows)
    least, filled = np.uint32(np.uint64(2**32) % size), 0
    while filled + len(halves) < len(picks):
        for i in range(len(highs)):
            high, low = highs[i], lows[i]
            mixed, by = high ^ low, high >> np.uint64(58)
            outputs[i] = (mixed >> by) | (mixed << ((np.uint64(64) - by) & np.uint64(63)))
            highs[i], lows[i] = _advance((high, low), _LEAP, increments)
        biased = False
        for i in range(len(halves)):
            scaled = np.uint64(halves[i]) * size
            picks[np.uint64(filled + i)] = scaled >> _HALF
            biased |= bool(np.uint32(scaled) < least)
        if not biased:
            filled += len(halves)
            continue
        for half in halves:
            scaled = np.uint64(half) * size
            picks[filled] = scaled >> _HALF
            filled += int(np.uint32(scaled) >= least)


@inlined
def _advance(state: _Number, times: _Number, plus: _Number) -> _Number:
    """state * times + plus. The low words go by halves, since no vector has a 128-bit product."""
    (high, low), (times_high, times_low), (plus_high, plus_low) = state, times, plus
    upper, lower = times_low >> _HALF, times_low & _LOW_HALF
    first = (low & _LOW_HALF) * lower + (plus_low & _LOW_HALF)
    second = (low >> _HALF) * lower + (plus_low >> _HALF) + (first >> _HALF)
    third = (low & _LOW_HALF) * upper + (second & _LOW_HALF)
    carried = (low >> _HALF) * upper + (second >> _HALF) + (third >> _HALF)
    next_high = high * times_low + low * times_high + plus_high + carried
    return next_high, third << _HALF | first & _LOW_HALF
