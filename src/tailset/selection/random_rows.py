"""NumPy's random integers, the same to the bit, from many points of its stream at once.

A window that grows needs a quarter of a million new draws every day, and NumPy takes several times
as long to make them, one by one, as the bootstrap takes to use them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailset.compiled.jit import inlined, kernel

Rows = NDArray[np.unsignedinteger[Any]]
#: A 128-bit number as its high and its low word.
_Words = tuple[np.uint64, np.uint64]

#: PCG64 steps its 128-bit state to state * _MULTIPLIER + increment.
_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_MODULUS = 2**128
#: So many streams run side by side. Each makes every _STREAMS-th output, by leaps of that many
#: steps: state * _MULTIPLIER ** _STREAMS + increment * _INCREMENTS_PER_LEAP.
_STREAMS = 64
_INCREMENTS_PER_LEAP = sum(pow(_MULTIPLIER, step, _MODULUS) for step in range(_STREAMS))
_HALF_BITS = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)


def _words(number: int) -> _Words:
    high, low = divmod(number % _MODULUS, 2**64)
    return np.uint64(high), np.uint64(low)


_STEP_MULTIPLIER = _words(_MULTIPLIER)
_LEAP_MULTIPLIER = _words(pow(_MULTIPLIER, _STREAMS, _MODULUS))


def row_type(rows: int) -> type[np.unsignedinteger[Any]]:
    """The shortest type for a row's number, which leaves more of the cache to the losses."""
    return np.uint16 if rows < 2**16 else np.uint32


def random_rows(seed: list[int], rows: int, count: int) -> Rows:
    """`numpy.random.default_rng(seed).integers(rows, size=count)`."""
    seeded = np.random.PCG64(seed).state["state"]
    state, increment = seeded["state"], seeded["inc"]
    leap_increment = increment * _INCREMENTS_PER_LEAP
    picks = np.empty(count + 2 * _STREAMS, row_type(rows))
    _fill(_words(state), _words(increment), _words(leap_increment), np.uint32(rows), picks)
    return picks[:count]


@kernel
def _fill(
    state: _Words, increment: _Words, leap_increment: _Words, rows: np.uint32, picks: Rows
) -> None:
    """Fill all but the last 2 * _STREAMS of `picks` with numbers below `rows`.

    Each half of a 64-bit output gives one, by Lemire's method: the high half of its product with
    `rows`. A product whose low half is very small would bias the result, and is dropped.
    """
    highs, lows = np.empty(_STREAMS, np.uint64), np.empty(_STREAMS, np.uint64)
    for i in range(_STREAMS):
        state = _multiply_add(state, _STEP_MULTIPLIER, increment)
        highs[i], lows[i] = state
    outputs = np.empty(_STREAMS, np.uint64)
    halves = outputs.view(np.uint32)
    size = np.uint64(rows)
    least_unbiased = np.uint32(np.uint64(2**32) % size)
    filled = 0
    while filled + len(halves) < len(picks):
        for i in range(len(highs)):
            high, low = highs[i], lows[i]
            outputs[i] = _output(high, low)
            highs[i], lows[i] = _multiply_add((high, low), _LEAP_MULTIPLIER, leap_increment)
        # First as if none were dropped, which is nearly always so and can be done in vectors.
        any_biased = False
        for i in range(len(halves)):
            scaled = np.uint64(halves[i]) * size
            picks[np.uint64(filled + i)] = scaled >> _HALF_BITS
            any_biased |= bool(np.uint32(scaled) < least_unbiased)
        if not any_biased:
            filled += len(halves)
            continue
        for half in halves:
            scaled = np.uint64(half) * size
            if np.uint32(scaled) >= least_unbiased:
                picks[filled] = scaled >> _HALF_BITS
                filled += 1


@inlined
def _output(high: np.uint64, low: np.uint64) -> np.uint64:
    """PCG64's output for a state: its two words mixed, and rotated by its top six bits."""
    mixed, rotation = high ^ low, high >> np.uint64(58)
    return (mixed >> rotation) | (mixed << ((np.uint64(64) - rotation) & np.uint64(63)))


@inlined
def _multiply_add(state: _Words, times: _Words, plus: _Words) -> _Words:
    """state * times + plus. The low words go by halves, since no vector has a 128-bit product."""
    high, low = state
    times_high, times_low = times
    plus_high, plus_low = plus
    upper, lower = times_low >> _HALF_BITS, times_low & _LOW_HALF
    # Long multiplication of the low words, with each partial product taking the carry before it.
    first = (low & _LOW_HALF) * lower + (plus_low & _LOW_HALF)
    second = (low >> _HALF_BITS) * lower + (plus_low >> _HALF_BITS) + (first >> _HALF_BITS)
    third = (low & _LOW_HALF) * upper + (second & _LOW_HALF)
    carried = (low >> _HALF_BITS) * upper + (second >> _HALF_BITS) + (third >> _HALF_BITS)
    next_high = high * times_low + low * times_high + plus_high + carried
    next_low = (third << _HALF_BITS) | (first & _LOW_HALF)
    return next_high, next_low
