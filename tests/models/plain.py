"""Slow, obvious versions of the recursions, written from the models' definitions."""

import numpy as np


def backcast(window):
    weights = 0.94 ** np.arange(75)
    return weights @ window[:75] ** 2 / weights.sum()


def next_variance(volatility, parameters, variance, r):
    omega, alpha, gamma, beta = parameters[:4]
    if volatility == "egarch":
        z = r / np.sqrt(variance)
        return np.exp(omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z) * variance**beta
    return omega + (alpha + gamma * (r < 0)) * r**2 + beta * variance


def variances(volatility, parameters, window):
    """One for each day of the window, and one for the day after."""
    omega, alpha, gamma, beta = parameters[:4]
    start = backcast(window)
    egarch = volatility == "egarch"
    path = [np.exp(omega) * start**beta if egarch else omega + (alpha + gamma / 2 + beta) * start]
    for r in window:
        path.append(next_variance(volatility, parameters, path[-1], r))
    return np.array(path)


def simulate(volatility, parameters, innovations):
    variance, returns = 1.0, []
    for z in innovations:
        returns.append(np.sqrt(variance) * z)
        variance = next_variance(volatility, parameters, variance, returns[-1])
    return np.array(returns)


def gas_scales(parameters, window, level):
    _, _, gamma, beta, var, es = parameters
    factor = [0.0]
    for r in window:
        scale = np.exp(factor[-1])
        push = (r <= var * scale) * r / (level * es * scale)
        factor.append(beta * factor[-1] + gamma * (push - 1))
    return np.exp(factor)


def expected_shortfall(sample, level=0.025):
    worst, weight = np.sort(sample), level * len(sample)
    whole = int(weight)
    return (worst[:whole].sum() + (weight - whole) * worst[whole]) / weight
