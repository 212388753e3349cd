"""exp and log on lanes, good to about 1e-14. The C library's take one number at a time."""

import math

from tailset.compiled.jit import inlined
from tailset.compiled.lanes import (
    Lanes,
    add_bits,
    add_to_two_52,
    fma,
    is_single,
    shift_from_exponent,
    shift_to_exponent,
)

_LN2 = math.log(2)
_SQRT2 = math.sqrt(2)
# A double stores its exponent plus this.
_BIAS = 1023.0
# Adding this rounds to a whole number and leaves it in the lowest bits. Shifted, they are
# added to a result's exponent, which spares the multipliers.
_ROUNDER = 1.5 * 2.0**52
_SINGLE_ROUNDER = 1.5 * 2.0**23
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))


@inlined
def _single_exp(x: Lanes) -> Lanes:
    """`exp` in single precision: for |x| < 80, to about 4e-6."""
    rounded = fma(x, 1 / _LN2, _SINGLE_ROUNDER)
    r = fma(rounded - _SINGLE_ROUNDER, -_LN2, x)
    c = _TAYLOR
    series = fma(r, c[5], c[4])
    series = fma(series, r, c[3])
    series = fma(series, r, c[2])
    series = fma(series, r, 1.0)
    series = fma(series, r, 1.0)
    return add_bits(series, shift_to_exponent(rounded))


@inlined
def exp(x: Lanes) -> Lanes:
    """For |x| < 700: 2^k exp(r) with |r| <= ln(2) / 2.

    The series is summed in pairs (Estrin's scheme), which shortens the wait for the result.
    """
    if is_single(x):
        return _single_exp(x)
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    r = fma(rounded - _ROUNDER, -_LN2, x)
    r2 = r * r
    r4 = r2 * r2
    c = _TAYLOR
    low = fma(fma(r, c[3], c[2]), r2, r + 1.0)
    middle = fma(fma(r, c[7], c[6]), r2, fma(r, c[5], c[4]))
    high = fma(fma(r, c[11], c[10]), r2, fma(r, c[9], c[8]))
    series = fma(high, r4 * r4, fma(middle, r4, low))
    return add_bits(series, shift_to_exponent(rounded))


@inlined
def log(x: Lanes) -> Lanes:
    """For normal x > 0: k ln 2 + 2 atanh((m - 1) / (m + 1)) with m = x / 2^k near 1.

    NaN for zero or infinity.
    """
    biased_exponent = shift_from_exponent(x * _SQRT2)
    mantissa = x / shift_to_exponent(biased_exponent)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    series = fma(s2, 2 / 19, 2 / 17)
    for power in range(15, 0, -2):
        series = fma(series, s2, 2 / power)
    exponent = add_to_two_52(biased_exponent) - (2.0**52 + _BIAS)
    return fma(exponent, _LN2, s * series)
