"""EGARCH: ln h' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta ln h. The state is ln h."""

from tailset.compiled.elementary import exp, log
from tailset.compiled.jit import inlined
from tailset.compiled.lanes import Lanes, absolute, at_least, at_most, fma, load, spread, store
from tailset.core.arrays import Floats
from tailset.models.densities import (
    KERNEL,
    LOG_VARIANCE,
    finish,
    no_sums,
    observe,
    stored_sums,
    take_logs,
)
from tailset.models.parameters import ALPHA, BETA, GAMMA, LOG_LIMIT, MEAN_ABSOLUTE_NORMAL, OMEGA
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
    within_limit,
)

# Rows of `work`. The fit runs on the exponent -ln(h) / 2, whose exp() standardises a return.
# These are the coefficients of its recursion:
_INTERCEPT, _ALPHA, _GAMMA = range(3)
# The derivatives of ln h. That by beta is kept times -1/2, as the exponent is.
_BY_OMEGA, _BY_ALPHA, _BY_GAMMA, _BY_BETA = range(3, 7)
# From each of these on, a row for each day of a span: z, d(ln h') / d(ln h), and the exponent.
_Z = 7
_CARRIED = _Z + SPAN
_EXPONENT = _CARRIED + SPAN


@inlined
def _run(law: int, banks: Banks, count: int) -> None:
    """Sum the likelihood and its gradient over the windows of `count` banks.

    Each day waits for the last one's exp(), and the banks take turns to fill that wait. The sums
    of several banks would not fit the registers, so they follow in a pass of their own.
    """
    for bank in range(count):
        _begin(banks, bank)
    first, end = 0, next_end(banks.sizes[:count], 0)
    while end > 0:
        stop = span_end(first, end)
        # In the copy for a lone bank, the exponent stays in a register.
        if count == 1:
            _filter_days(banks, 1, first, stop)
        else:
            _filter_days(banks, count, first, stop)
        for bank in range(count):
            _add_days(law, banks, bank, first, stop)
        if stop == end:
            end = next_end(banks.sizes[:count], end)
        first = stop
    for bank in range(count):
        totals = banks.totals[bank]
        # These two were summed from the exponent, which is -1/2 of ln h.
        store(totals, BETA, load(totals, BETA) * -2.0)
        store(totals, LOG_VARIANCE, load(totals, LOG_VARIANCE) * -2.0)
        store(totals, KERNEL, take_logs(law, stored_sums(totals)).kernel)


@inlined
def _begin(banks: Banks, bank: int) -> None:
    """Set a bank's `work` for the first day, and its `totals` to zero."""
    parameters, work, zero = banks.parameters[bank], banks.work[bank], spread(0.0)
    backcast, alpha = load(banks.backcast[bank], 0), load(parameters, ALPHA) * -0.5
    store(work, _INTERCEPT, load(parameters, OMEGA) * -0.5 - alpha * MEAN_ABSOLUTE_NORMAL)
    store(work, _ALPHA, alpha)
    store(work, _GAMMA, load(parameters, GAMMA) * -0.5)
    store(work, _BY_OMEGA, spread(1.0))
    store(work, _BY_ALPHA, zero)
    store(work, _BY_GAMMA, zero)
    store(work, _BY_BETA, log(backcast) * -0.5)
    store(work, _EXPONENT, _first_state(parameters, backcast) * -0.5)
    keep_all(banks.totals[bank], RecursionSums(zero, zero, zero, zero, zero), no_sums(), zero)


@inlined
def _filter_days(banks: Banks, count: int, first: int, stop: int) -> None:
    """Run the recursion from day `first` to `stop`, within one span, and note each in `work`."""
    for day in range(stop - first):
        for bank in range(count):
            r, work = load(banks.returns[bank], first + day), banks.work[bank]
            exponent, beta = load(work, _EXPONENT + day), load(banks.parameters[bank], BETA)
            precision = exp(exponent)
            # Formed from r rather than z, so that it need not wait for exp().
            news = fma(load(work, _ALPHA), absolute(r), load(work, _GAMMA) * r)
            exponent = fma(news, precision, fma(beta, exponent, load(work, _INTERCEPT)))
            exponent = at_least(at_most(exponent, LOG_LIMIT / 2), -LOG_LIMIT / 2)
            store(work, _EXPONENT + day + 1, exponent)
            store(work, _Z + day, r * precision)
            store(work, _CARRIED + day, fma(news, precision, beta))


@inlined
def _add_days(law: int, banks: Banks, bank: int, first: int, stop: int) -> None:
    """Add the days that `work` holds to the totals, and make it ready for the next span."""
    parameters, totals, work = banks.parameters[bank], banks.totals[bank], banks.work[bank]
    by_omega, by_alpha = load(work, _BY_OMEGA), load(work, _BY_ALPHA)
    by_gamma, by_beta = load(work, _BY_GAMMA), load(work, _BY_BETA)
    omega_sum, alpha_sum = load(totals, OMEGA), load(totals, ALPHA)
    gamma_sum, beta_sum = load(totals, GAMMA), load(totals, BETA)
    logs, sums = load(totals, LOG_VARIANCE), stored_sums(totals)
    for day in range(stop - first):
        z, exponent = load(work, _Z + day), load(work, _EXPONENT + day)
        score, sums = observe(law, z, z * z, parameters, sums)
        logs += exponent
        omega_sum = fma(score, by_omega, omega_sum)
        alpha_sum = fma(score, by_alpha, alpha_sum)
        gamma_sum = fma(score, by_gamma, gamma_sum)
        beta_sum = fma(score, by_beta, beta_sum)
        carried = load(work, _CARRIED + day)
        by_omega = fma(carried, by_omega, 1.0)
        by_alpha = fma(carried, by_alpha, absolute(z) - MEAN_ABSOLUTE_NORMAL)
        by_gamma = fma(carried, by_gamma, z)
        by_beta = fma(carried, by_beta, exponent)
    if stop % SPAN == 0:
        sums = take_logs(law, sums)
    recursion_sums = RecursionSums(omega_sum, alpha_sum, gamma_sum, beta_sum, logs)
    keep_all(totals, recursion_sums, sums, stop - load(banks.sizes[bank], 0))
    store(work, _BY_OMEGA, by_omega)
    store(work, _BY_ALPHA, by_alpha)
    store(work, _BY_GAMMA, by_gamma)
    store(work, _BY_BETA, by_beta)
    store(work, _EXPONENT, load(work, _EXPONENT + stop - first))


@inlined
def _read_objective(
    law: int, days: int, point: Floats, parameters: Floats, totals: Floats, gradient: Floats
) -> float:
    return finish(law, days, parameters, totals, gradient)


@inlined
def _first_state(parameters: Floats, backcast: Lanes) -> Lanes:
    return within_limit(fma(load(parameters, BETA), log(backcast), load(parameters, OMEGA)))


@inlined
def _next_state(level: float, parameters: Floats, state: Lanes, z: Lanes) -> Lanes:
    size = absolute(z) - MEAN_ABSOLUTE_NORMAL
    news = fma(load(parameters, ALPHA), size, load(parameters, GAMMA) * z)
    return within_limit(fma(load(parameters, BETA), state, load(parameters, OMEGA) + news))


@inlined
def _volatility_of(state: Lanes) -> Lanes:
    return exp(state * 0.5)


@inlined
def _state_of(volatility: Lanes) -> Lanes:
    return log(volatility) * 2.0


EGARCH = Recursion(
    set_parameters=copy_point,
    evaluate=for_each_law(_run),
    read_objective=_read_objective,
    first_state=_first_state,
    next_state=_next_state,
    volatility_of=_volatility_of,
    state_of=_state_of,
    banks=3,
)
