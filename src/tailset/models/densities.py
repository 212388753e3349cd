"""The innovations' side of the likelihood: normal, standardised Student t, and Hansen's skewed t.

With y = (b z + a) / (1 + skew sign(b z + a)), a = 4 skew c (nu - 2) / (nu - 1) and
b^2 = 1 + 3 skew^2 - a^2, the density is b c (1 + y^2 / (nu - 2))^(-(nu + 1) / 2). Student's t is
the case skew = 0. A recursion passes each day to `observe`; `finish` makes the likelihood.
"""

import math
from typing import NamedTuple

from tailset.compiled.elementary import log
from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import Lanes, fma, if_negative, load, spread, sqrt
from tailset.core.arrays import Floats
from tailset.models.parameters import NORMAL, NU, SIZE, SKEW, SKEWED, STUDENT

# Rows of a lane matrix of parameters, after the parameters themselves: ln c, a and b.
LOG_C, SHIFT, STRETCH = range(SIZE, SIZE + 3)
PARAMETER_ROWS = SIZE + 3
# Rows of a lane matrix of sums, after the gradient. The recursion fills LOG_VARIANCE, and the
# others are the fields of `LawSums`.
LOG_VARIANCE, KERNEL, BY_NU, BY_SHIFT, BY_STRETCH, BY_SKEW, PRODUCT = range(SIZE, SIZE + 7)
SUM_ROWS = SIZE + 7


@helper
def set_shape(law: int, inverse_nu: float, skew: float, parameters: Floats) -> None:
    """Write nu, the skew, and the constants that follow from them into one lane's `parameters`."""
    parameters[NU], parameters[SKEW] = math.nan, math.nan
    if law == NORMAL:
        return
    nu = 1 / inverse_nu
    parameters[NU] = nu
    log_c = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))
    parameters[LOG_C] = log_c
    if law == SKEWED:
        shift = 4 * skew * math.exp(log_c) * (nu - 2) / (nu - 1)
        parameters[SKEW] = skew
        parameters[SHIFT] = shift
        parameters[STRETCH] = math.sqrt(1 + 3 * skew * skew - shift * shift)


class LawSums(NamedTuple):
    """The running sums of a density over the days of a window."""

    #: The sum of z^2 for the normal law, and else of ln(nu - 2 + y^2).
    kernel: Lanes
    #: The product of the terms whose log has yet to be added to `kernel`.
    product: Lanes
    #: What the derivative by each shape constant needs.
    by_nu: Lanes
    by_shift: Lanes
    by_stretch: Lanes
    by_skew: Lanes


@inlined
def no_sums() -> LawSums:
    zero = spread(0.0)
    return LawSums(zero, spread(1.0), zero, zero, zero, zero)


@inlined
def stored_sums(totals: Floats) -> LawSums:
    """The sums that a bank's `totals` hold."""
    return LawSums(
        load(totals, KERNEL),
        load(totals, PRODUCT),
        load(totals, BY_NU),
        load(totals, BY_SHIFT),
        load(totals, BY_STRETCH),
        load(totals, BY_SKEW),
    )


@inlined
def observe(
    law: int, sign: Lanes, z2: Lanes, parameters: Floats, sums: LawSums
) -> tuple[Lanes, LawSums]:
    """Take in a day whose innovation has the square `z2`, and the sign of `sign`.

    Returns its score, d(-2 log likelihood) / d(log variance), and the new sums.
    """
    kernel, product, by_nu, by_shift, by_stretch, by_skew = sums
    nu = load(parameters, NU)
    if law == NORMAL:
        kernel += z2
        score = 1.0 - z2
    elif law == STUDENT:
        denominator = nu - 2.0 + z2
        product *= denominator
        share = z2 / denominator
        by_nu += share
        score = fma(-1.0 - nu, share, 1.0)
    else:
        stretch = load(parameters, STRETCH)
        z = sqrt(z2) * if_negative(sign, -1.0, 1.0)
        centred = fma(stretch, z, load(parameters, SHIFT))
        side = if_negative(centred, -1.0, 1.0)
        narrowing = 1.0 / fma(side, load(parameters, SKEW), 1.0)
        y = centred * narrowing
        denominator = fma(y, y, nu - 2.0)
        product *= denominator
        ratio = y / denominator
        pull = (nu + 1.0) * ratio * narrowing
        by_nu += ratio * y
        by_shift += pull
        by_stretch += pull * z
        by_skew += pull * y * side
        score = 1.0 - pull * z * stretch
    return score, LawSums(kernel, product, by_nu, by_shift, by_stretch, by_skew)


@inlined
def take_logs(law: int, sums: LawSums) -> LawSums:
    """Move `product` into `kernel`. One log for many days is far cheaper than one a day."""
    kernel = sums.kernel if law == NORMAL else sums.kernel + log(sums.product)
    return LawSums(kernel, spread(1.0), sums.by_nu, sums.by_shift, sums.by_stretch, sums.by_skew)


@inlined
def _digamma(x: float) -> float:
    """By its asymptotic series, after its recurrence has raised x to at least 8."""
    shifted = 0.0
    while x < 8:
        shifted += 1 / x
        x += 1
    u = 1 / (x * x)
    series = u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    return math.log(x) - 0.5 / x - series - shifted


@helper
def finish(law: int, days: int, parameters: Floats, sums: Floats, gradient: Floats) -> float:
    """One lane's negative log likelihood, from its `sums` over so many `days`.

    Also fills its `gradient`. That of the law is by 1 / nu and by the skew.
    """
    for i in range(NU):
        gradient[i] = 0.5 * sums[i]
    gradient[NU] = gradient[SKEW] = 0.0
    if law == NORMAL:
        return 0.5 * float(sums[LOG_VARIANCE] + sums[KERNEL] + days * math.log(2 * math.pi))
    nu = parameters[NU]
    logs = sums[KERNEL] - days * math.log(nu - 2)
    value = 0.5 * (sums[LOG_VARIANCE] + (nu + 1) * logs) - days * parameters[LOG_C]
    log_c_by_nu = 0.5 * (_digamma((nu + 1) / 2) - _digamma(nu / 2) - 1 / (nu - 2))
    by_nu = 0.5 * (logs - (nu + 1) / (nu - 2) * sums[BY_NU]) - days * log_c_by_nu
    if law == SKEWED:
        skew, shift, stretch = parameters[SKEW], parameters[SHIFT], parameters[STRETCH]
        value -= days * math.log(stretch)
        by_stretch = sums[BY_STRETCH] - days / stretch
        by_shift = sums[BY_SHIFT] - by_stretch * shift / stretch
        by_nu += by_shift * shift * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
        shift_by_skew = 4 * math.exp(parameters[LOG_C]) * (nu - 2) / (nu - 1)
        gradient[SKEW] = by_shift * shift_by_skew + by_stretch * 3 * skew / stretch - sums[BY_SKEW]
    gradient[NU] = -nu * nu * by_nu
    return float(value)
