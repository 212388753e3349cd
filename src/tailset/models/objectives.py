"""What each filter minimises, with its analytic gradient, for LANES windows at once.

Matrices have a column per lane: `returns` a row per day, `parameters` and `sums` the rows named in
`densities`. The recursions start from arch's `backcast`, so likelihoods compare exactly.
"""

import math

from tailset.arrays import Floats
from tailset.compiled.elementary import exp, log
from tailset.compiled.jit import helper, inlined
from tailset.compiled.lanes import (
    Lanes,
    absolute,
    at_least,
    at_most,
    fma,
    if_negative,
    load,
    spread,
    store,
)
from tailset.models.densities import (
    KERNEL,
    LOG_VARIANCE,
    PRODUCT,
    SUM_ROWS,
    finish,
    observe,
    set_shape,
    take_logs,
)
from tailset.models.parameters import (
    ALPHA,
    BETA,
    EGARCH,
    GAMMA,
    GARCH,
    GAS,
    GJR,
    LOG_LIMIT,
    MEAN_ABSOLUTE_NORMAL,
    NU,
    OMEGA,
    SKEW,
    UNIT_ES,
    UNIT_VAR,
)

# So many variances, or density terms, can be multiplied without overflow.
_STRETCH = 32
# While GAS is fitted, a breach is the logistic function of this multiple of r / VaR - 1.
_SHARPNESS = 25.0


@inlined
def within_limit(x: Lanes) -> Lanes:
    return at_most(at_least(x, -LOG_LIMIT), LOG_LIMIT)


@helper
def set_parameters(recursion: int, law: int, point: Floats, parameters: Floats) -> None:
    """From the optimiser's coordinates to one lane's column of parameters."""
    for i in range(NU):
        parameters[i] = point[i]
    set_shape(law, point[NU], point[SKEW], parameters)
    if recursion == GARCH:
        parameters[BETA] *= 1 - point[ALPHA]
    elif recursion == GJR:
        parameters[BETA] *= 1 - (point[ALPHA] + point[GAMMA]) / 2
        parameters[GAMMA] -= point[ALPHA]
    elif recursion == GAS:
        parameters[UNIT_VAR] = point[UNIT_VAR] * point[UNIT_ES]
        parameters[UNIT_ES] = point[UNIT_ES]


@helper
def read_objective(
    recursion: int,
    law: int,
    days: int,
    point: Floats,
    parameters: Floats,
    sums: Floats,
    gradient: Floats,
) -> float:
    """One lane's objective, and its `gradient` in the optimiser's coordinates."""
    if recursion == GAS:
        gradient[OMEGA] = gradient[ALPHA] = 0.0
        gradient[GAMMA], gradient[BETA] = sums[GAMMA], sums[BETA]
        gradient[UNIT_VAR] = sums[UNIT_VAR] * point[UNIT_ES]
        gradient[UNIT_ES] = sums[UNIT_ES] + sums[UNIT_VAR] * point[UNIT_VAR]
        return float(sums[KERNEL] + days * (math.log(-point[UNIT_ES]) - 1))
    for i in range(NU):
        gradient[i] = 0.5 * sums[i]
    if recursion == GARCH:
        gradient[ALPHA] += gradient[GAMMA] - point[BETA] * gradient[BETA]
        gradient[GAMMA] = 0.0
        gradient[BETA] *= 1 - point[ALPHA]
    elif recursion == GJR:
        gradient[ALPHA] -= point[BETA] * gradient[BETA] / 2
        gradient[GAMMA] -= point[BETA] * gradient[BETA] / 2
        gradient[BETA] *= 1 - (point[ALPHA] + point[GAMMA]) / 2
    return finish(law, days, parameters, sums, gradient)


@helper
def evaluate(
    recursion: int,
    law: int,
    level: float,
    returns: Floats,
    backcast: Floats,
    parameters: Floats,
    sums: Floats,
) -> None:
    for row in range(SUM_ROWS):
        store(sums, row, spread(row == PRODUCT))
    if recursion == GAS:
        _gas(level, returns, parameters, sums)
    elif recursion == EGARCH:
        _egarch(law, returns, load(backcast, 0), parameters, sums)
    else:
        _garch(law, returns, load(backcast, 0), parameters, sums)


@inlined
def _garch(law: int, returns: Floats, backcast: Lanes, parameters: Floats, sums: Floats) -> None:
    """h' = omega + (alpha + gamma 1(r < 0)) r^2 + beta h.

    The rows ALPHA and GAMMA of `sums` take the gradient in the weights of gains and of losses.
    """
    omega, beta = load(parameters, OMEGA), load(parameters, BETA)
    gain_weight = load(parameters, ALPHA)
    loss_weight = gain_weight + load(parameters, GAMMA)
    variance = fma(fma(gain_weight + loss_weight, 0.5, beta), backcast, omega)
    by_omega, by_gains, by_losses, by_beta = spread(1.0), backcast * 0.5, backcast * 0.5, backcast
    omega_sum = gains_sum = losses_sum = beta_sum = logs = spread(0.0)
    for first in range(0, len(returns), _STRETCH):
        product = spread(1.0)
        for day in range(first, min(first + _STRETCH, len(returns))):
            r = load(returns, day)
            square, precision = r * r, 1.0 / variance
            score = observe(law, r, square * precision, parameters, sums) * precision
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
            variance = fma(beta, variance, fma(gain_weight, gain, fma(loss_weight, loss, omega)))
        logs += log(product)
        take_logs(law, sums)
    _store_sums(sums, omega_sum, gains_sum, losses_sum, beta_sum, logs)


@inlined
def _egarch(law: int, returns: Floats, backcast: Lanes, parameters: Floats, sums: Floats) -> None:
    """ln h' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta ln h."""
    omega, alpha = load(parameters, OMEGA), load(parameters, ALPHA)
    gamma, beta = load(parameters, GAMMA), load(parameters, BETA)
    intercept = omega - alpha * MEAN_ABSOLUTE_NORMAL
    by_omega, by_alpha, by_gamma, by_beta = spread(1.0), spread(0.0), spread(0.0), log(backcast)
    log_variance = within_limit(fma(beta, by_beta, omega))
    omega_sum = alpha_sum = gamma_sum = beta_sum = logs = spread(0.0)
    for first in range(0, len(returns), _STRETCH):
        for day in range(first, min(first + _STRETCH, len(returns))):
            r = load(returns, day)
            precision = exp(log_variance * -0.5)
            z = r * precision
            score = observe(law, r, z * z, parameters, sums)
            logs += log_variance
            omega_sum = fma(score, by_omega, omega_sum)
            alpha_sum = fma(score, by_alpha, alpha_sum)
            gamma_sum = fma(score, by_gamma, gamma_sum)
            beta_sum = fma(score, by_beta, beta_sum)
            # Formed from r rather than z, so that it need not wait for exp().
            news = fma(alpha, absolute(r), gamma * r)
            carried = fma(news * -0.5, precision, beta)
            by_omega = fma(carried, by_omega, 1.0)
            by_alpha = fma(carried, by_alpha, absolute(z) - MEAN_ABSOLUTE_NORMAL)
            by_gamma = fma(carried, by_gamma, z)
            by_beta = fma(carried, by_beta, log_variance)
            log_variance = within_limit(fma(news, precision, fma(beta, log_variance, intercept)))
        take_logs(law, sums)
    _store_sums(sums, omega_sum, alpha_sum, gamma_sum, beta_sum, logs)


@inlined
def _store_sums(
    sums: Floats, omega: Lanes, alpha: Lanes, gamma: Lanes, beta: Lanes, logs: Lanes
) -> None:
    store(sums, OMEGA, omega)
    store(sums, ALPHA, alpha)
    store(sums, GAMMA, gamma)
    store(sums, BETA, beta)
    store(sums, LOG_VARIANCE, logs)


@inlined
def _gas(level: float, returns: Floats, parameters: Floats, sums: Floats) -> None:
    """The one-factor model of Patton, Ziegel and Chen, fitted by its FZ0 loss.

    VaR = a exp(k), ES = b exp(k), z = r exp(-k) and k' = beta k + gamma (1(z <= a) z / (p b) - 1).
    The breach is smoothed, and the shortfall (a - z)+ with it: to a softplus, which never lies
    below the true value. The product of the smoothed breach and a - z has no minimum.
    """
    gamma, beta = load(parameters, GAMMA), load(parameters, BETA)
    a, b = load(parameters, UNIT_VAR), load(parameters, UNIT_ES)
    inverse_a, inverse_b, ratio = 1.0 / a, 1.0 / b, a / b
    factor = by_gamma = by_beta = by_a = by_b = spread(0.0)
    loss = gamma_sum = beta_sum = a_sum = b_sum = spread(0.0)
    for day in range(len(returns)):
        depth = load(returns, day) * inverse_a * exp(0.0 - factor)
        beyond = (depth - 1.0) * _SHARPNESS
        odds = exp(within_limit(0.0 - absolute(beyond)))
        breach = if_negative(beyond, odds, 1.0) / (1.0 + odds)
        softplus = at_least(beyond, 0.0) + log(1.0 + odds)
        tail_loss = ratio * fma(softplus, 1 / (_SHARPNESS * level), 1.0)
        push = ratio * breach * depth * (1 / level)
        loss += factor + tail_loss
        score = 1.0 - push
        gamma_sum = fma(score, by_gamma, gamma_sum)
        beta_sum = fma(score, by_beta, beta_sum)
        a_sum += fma(score, by_a, (tail_loss - push) * inverse_a)
        b_sum += fma(score, by_b, (1.0 - tail_loss) * inverse_b)
        steepness = push * (1.0 - breach) * depth * _SHARPNESS
        carried = beta - gamma * (push + steepness)
        by_gamma = fma(carried, by_gamma, push - 1.0)
        by_beta = fma(carried, by_beta, factor)
        by_a = carried * by_a - gamma * steepness * inverse_a
        by_b = carried * by_b - gamma * push * inverse_b
        factor = within_limit(fma(beta, factor, gamma * (push - 1.0)))
    store(sums, GAMMA, gamma_sum)
    store(sums, BETA, beta_sum)
    store(sums, UNIT_VAR, a_sum)
    store(sums, UNIT_ES, b_sum)
    store(sums, KERNEL, loss)
