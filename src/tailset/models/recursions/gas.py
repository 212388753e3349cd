"""The one-factor model of Patton, Ziegel and Chen, fitted by its FZ0 loss.

VaR = a exp(k), ES = b exp(k), z = r exp(-k) and k' = beta k + gamma (1(z <= a) z / (p b) - 1).
The state is k. The optimiser's coordinates are gamma, beta, a / b and b.
"""

import math

from tailset.compiled.elementary import exp, log
from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import Lanes, absolute, at_least, fma, if_negative, load, spread
from tailset.compiled.stack import align_stack
from tailset.core.arrays import Floats
from tailset.models.densities import KERNEL
from tailset.models.parameters import ALPHA, BETA, GAMMA, OMEGA, UNIT_ES, UNIT_VAR
from tailset.models.recursions.parts import (
    Banks,
    Recursion,
    copy_point,
    keep,
    next_end,
    within_limit,
)

# In the fit, a breach is the logistic function of this multiple of r / VaR - 1.
_SHARPNESS = 25.0


@inlined
def _set_parameters(law: int, point: Floats, parameters: Floats) -> None:
    copy_point(law, point, parameters)
    parameters[UNIT_VAR] = point[UNIT_VAR] * point[UNIT_ES]
    parameters[UNIT_ES] = point[UNIT_ES]


@helper
def _evaluate(law: int, level: float, banks: Banks, count: int) -> None:
    align_stack()
    for bank in range(count):
        _run_bank(level, banks, bank)


@inlined
def _run_bank(level: float, banks: Banks, bank: int) -> None:
    """Sum the FZ0 loss and its gradient over the windows of one bank.

    `factor` is k. `by_x` is its derivative by x, and `x_sum` that of the loss so far.

    The breach is smoothed, and the shortfall (a - z)+ with it. The shortfall becomes a softplus,
    which never lies below the true value. The plain product of the smoothed breach and a - z would
    have no minimum.
    """
    returns, parameters, totals = banks.returns[bank], banks.parameters[bank], banks.totals[bank]
    sizes = banks.sizes[bank : bank + 1]
    gamma, beta = load(parameters, GAMMA), load(parameters, BETA)
    a, b = load(parameters, UNIT_VAR), load(parameters, UNIT_ES)
    inverse_a, inverse_b, ratio = 1.0 / a, 1.0 / b, a / b
    factor = by_gamma = by_beta = by_a = by_b = spread(0.0)
    loss = gamma_sum = beta_sum = a_sum = b_sum = spread(0.0)
    first, end = 0, next_end(sizes, 0)
    while end > 0:
        for day in range(first, end):
            # The return as a multiple of its VaR: above 1 is a breach.
            depth = load(returns, day) * inverse_a * exp(0.0 - factor)
            beyond = (depth - 1.0) * _SHARPNESS
            odds = exp(within_limit(0.0 - absolute(beyond)))
            breach = if_negative(beyond, odds, 1.0) / (1.0 + odds)
            softplus = at_least(beyond, 0.0) + log(1.0 + odds)
            tail_loss = ratio * fma(softplus, 1 / (_SHARPNESS * level), 1.0)
            # 1(z <= a) z / (p b), which drives k.
            push = ratio * breach * depth * (1 / level)
            loss += factor + tail_loss
            score = 1.0 - push
            gamma_sum = fma(score, by_gamma, gamma_sum)
            beta_sum = fma(score, by_beta, beta_sum)
            a_sum += fma(score, by_a, (tail_loss - push) * inverse_a)
            b_sum += fma(score, by_b, (1.0 - tail_loss) * inverse_b)
            steepness = push * (1.0 - breach) * depth * _SHARPNESS
            # dk' / dk
            carried = beta - gamma * (push + steepness)
            by_gamma = fma(carried, by_gamma, push - 1.0)
            by_beta = fma(carried, by_beta, factor)
            by_a = carried * by_a - gamma * steepness * inverse_a
            by_b = carried * by_b - gamma * push * inverse_b
            factor = within_limit(fma(beta, factor, gamma * (push - 1.0)))
        overrun = end - load(sizes[0], 0)
        keep(totals, GAMMA, gamma_sum, overrun)
        keep(totals, BETA, beta_sum, overrun)
        keep(totals, UNIT_VAR, a_sum, overrun)
        keep(totals, UNIT_ES, b_sum, overrun)
        keep(totals, KERNEL, loss, overrun)
        first, end = end, next_end(sizes, end)


@inlined
def _read_objective(
    law: int, days: int, point: Floats, parameters: Floats, totals: Floats, gradient: Floats
) -> float:
    gradient[OMEGA] = gradient[ALPHA] = 0.0
    gradient[GAMMA], gradient[BETA] = totals[GAMMA], totals[BETA]
    gradient[UNIT_VAR] = totals[UNIT_VAR] * point[UNIT_ES]
    gradient[UNIT_ES] = totals[UNIT_ES] + totals[UNIT_VAR] * point[UNIT_VAR]
    return float(totals[KERNEL] + days * (math.log(-point[UNIT_ES]) - 1))


@inlined
def _first_state(parameters: Floats, backcast: Lanes) -> Lanes:
    return spread(0.0)


@inlined
def _next_state(level: float, parameters: Floats, state: Lanes, z: Lanes) -> Lanes:
    push_if_breach = z / (load(parameters, UNIT_ES) * level)
    push = if_negative(load(parameters, UNIT_VAR) - z, 0.0, push_if_breach)
    return within_limit(fma(load(parameters, BETA), state, load(parameters, GAMMA) * (push - 1.0)))


GAS = Recursion(
    set_parameters=_set_parameters,
    evaluate=_evaluate,
    read_objective=_read_objective,
    first_state=_first_state,
    next_state=_next_state,
    volatility_of=exp,
    state_of=log,
)
