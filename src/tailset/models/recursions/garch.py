"""GARCH and GJR: h' = omega + (alpha + gamma 1(r < 0)) r^2 + beta h. The state is h.

The optimiser's coordinates are omega, the weight of gains, the weight of losses (GJR only), and
beta / (1 - mean weight), so that every constraint is a plain bound.
"""

from tailset.compiled.elementary import log
from tailset.compiled.jit import inlined
from tailset.compiled.lanes import Lanes, fma, if_negative, load, spread, sqrt
from tailset.core.arrays import Floats
from tailset.models.densities import finish, no_sums, observe, take_logs
from tailset.models.parameters import ALPHA, BETA, GAMMA, OMEGA
from tailset.models.recursions.parts import (
    SPAN,
    Banks,
    Recursion,
    RecursionSums,
    copy_point,
    for_each_law,
    keep_all,
    next_end,
    span_end,
)


@inlined
def _set_garch(law: int, point: Floats, parameters: Floats) -> None:
    copy_point(law, point, parameters)
    parameters[BETA] *= 1 - point[ALPHA]


@inlined
def _set_gjr(law: int, point: Floats, parameters: Floats) -> None:
    copy_point(law, point, parameters)
    parameters[BETA] *= 1 - (point[ALPHA] + point[GAMMA]) / 2
    parameters[GAMMA] -= point[ALPHA]


@inlined
def _run(law: int, banks: Banks, count: int) -> None:
    for bank in range(count):
        _run_bank(law, banks, bank)


@inlined
def _run_bank(law: int, banks: Banks, bank: int) -> None:
    """Sum the likelihood and its gradient over the windows of one bank.

    `by_x` is the derivative of the day's variance by x, and `x_sum` that of -2 log likelihood so
    far. The rows ALPHA and GAMMA of `totals` take those by the weights of gains and of losses.
    """
    returns, parameters, totals = banks.returns[bank], banks.parameters[bank], banks.totals[bank]
    backcast, sizes = load(banks.backcast[bank], 0), banks.sizes[bank : bank + 1]
    omega, beta = load(parameters, OMEGA), load(parameters, BETA)
    gain_weight = load(parameters, ALPHA)
    loss_weight = gain_weight + load(parameters, GAMMA)
    persistence = fma(gain_weight + loss_weight, 0.5, beta)
    variance = fma(persistence, backcast, omega)
    by_omega, by_beta = spread(1.0), backcast
    by_gains = by_losses = backcast * 0.5
    omega_sum = gains_sum = losses_sum = beta_sum = logs = spread(0.0)
    # The product of the variances whose log has yet to be added to `logs`.
    product = spread(1.0)
    sums = no_sums()
    first, end = 0, next_end(sizes, 0)
    while end > 0:
        stop = span_end(first, end)
        for day in range(first, stop):
            r = load(returns, day)
            square, precision = r * r, 1.0 / variance
            score, sums = observe(law, r, square * precision, parameters, sums)
            score *= precision
            product *= variance
            omega_sum = fma(score, by_omega, omega_sum)
            gains_sum = fma(score, by_gains, gains_sum)
            losses_sum = fma(score, by_losses, losses_sum)
            beta_sum = fma(score, by_beta, beta_sum)
            loss = if_negative(r, square, 0.0)
            gain = square - loss
            by_omega = fma(beta, by_omega, 1.0)
            by_gains = fma(beta, by_gains, gain)
            by_losses = fma(beta, by_losses, loss)
            by_beta = fma(beta, by_beta, variance)
            weight = if_negative(r, loss_weight, gain_weight)
            variance = fma(beta, variance, fma(weight, square, omega))
        all_logs, all_sums = logs + log(product), take_logs(law, sums)
        if stop == end:
            recursion_sums = RecursionSums(omega_sum, gains_sum, losses_sum, beta_sum, all_logs)
            keep_all(totals, recursion_sums, all_sums, end - load(sizes[0], 0))
            end = next_end(sizes, end)
        # Only at fixed days, so that no lane's rounding depends on where another's window ends.
        if stop % SPAN == 0:
            logs, product, sums = all_logs, spread(1.0), all_sums
        first = stop


@inlined
def _read_garch(
    law: int, days: int, point: Floats, parameters: Floats, totals: Floats, gradient: Floats
) -> float:
    value = finish(law, days, parameters, totals, gradient)
    # The chain rule, from the weights and beta to the optimiser's coordinates.
    gradient[ALPHA] += gradient[GAMMA] - point[BETA] * gradient[BETA]
    gradient[GAMMA] = 0.0
    gradient[BETA] *= 1 - point[ALPHA]
    return value


@inlined
def _read_gjr(
    law: int, days: int, point: Floats, parameters: Floats, totals: Floats, gradient: Floats
) -> float:
    value = finish(law, days, parameters, totals, gradient)
    # The chain rule, from the weights and beta to the optimiser's coordinates.
    gradient[ALPHA] -= point[BETA] * gradient[BETA] / 2
    gradient[GAMMA] -= point[BETA] * gradient[BETA] / 2
    gradient[BETA] *= 1 - (point[ALPHA] + point[GAMMA]) / 2
    return value


@inlined
def _first_state(parameters: Floats, backcast: Lanes) -> Lanes:
    alpha, beta = load(parameters, ALPHA), load(parameters, BETA)
    persistence = fma(load(parameters, GAMMA), 0.5, alpha + beta)
    return fma(persistence, backcast, load(parameters, OMEGA))


@inlined
def _next_state(level: float, parameters: Floats, state: Lanes, z: Lanes) -> Lanes:
    alpha = load(parameters, ALPHA)
    weight = if_negative(z, alpha + load(parameters, GAMMA), alpha)
    growth = fma(weight, z * z, load(parameters, BETA))
    return fma(growth, state, load(parameters, OMEGA))


@inlined
def _volatility_of(state: Lanes) -> Lanes:
    return sqrt(state)


@inlined
def _state_of(volatility: Lanes) -> Lanes:
    return volatility * volatility


GARCH = Recursion(
    set_parameters=_set_garch,
    evaluate=for_each_law(_run),
    read_objective=_read_garch,
    first_state=_first_state,
    next_state=_next_state,
    volatility_of=_volatility_of,
    state_of=_state_of,
)
GJR = GARCH._replace(set_parameters=_set_gjr, read_objective=_read_gjr)
