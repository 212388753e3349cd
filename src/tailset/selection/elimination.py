"""The sequence of tests behind a confidence set, given the models' resampled mean losses.

Each test asks whether the models that are left are equally good, and the worst is then removed. A
model's p-value is the largest of the tests up to the one that removes it. The last model gets 1.
"""

import math
from typing import NamedTuple

import numpy as np

from tailset.compiled.jit import helper, inlined, summing
from tailset.compiled.lanes import aligned_empty
from tailset.core.arrays import Floats, Ints
from tailset.selection.small_samples import Correction

# Stands in for a zero variance, so that a constant difference in loss is decisive and not NaN.
_TINY = 1e-300


class Contest(NamedTuple):
    """The arrays of one confidence set. The caller fills `means` and `errors`."""

    #: Each model's mean loss.
    means: Floats
    #: Models by resamples: by how much each resample's mean loss differs from `means`.
    errors: Floats
    #: The result: each model's p-value.
    p_values: Floats
    #: The models that are left come first. Each removed one is put right behind them.
    order: Ints
    #: By place in `order`: the latest Tmax test's t statistics, and 1 over their standard errors.
    t_statistics: Floats
    precisions: Floats
    #: By resample: the sum and the mean of the `errors` of the models that are left.
    summed_errors: Floats
    mean_errors: Floats
    #: By resample: the latest test's statistic.
    resampled: Floats


class MaxTest(NamedTuple):
    """Tmax, and the place in `Contest.order` of the model that has it."""

    statistic: float
    worst: int


def new_contest(models: int, replications: int) -> Contest:
    """Room for a contest of up to so many `models`."""
    return Contest(
        means=np.empty(models),
        errors=aligned_empty(models, replications),
        p_values=np.empty(models),
        order=np.empty(models, np.int64),
        t_statistics=np.empty(models),
        precisions=np.empty(models),
        summed_errors=aligned_empty(1, replications)[0],
        mean_errors=aligned_empty(1, replications)[0],
        resampled=aligned_empty(1, replications)[0],
    )


@helper
def eliminate_by_max(contest: Contest, models: int, correction: Correction) -> None:
    """Fill the p-values of the first `models` models, by the statistic Tmax."""
    enter_models(contest, models)
    p_value = 0.0
    for left in range(models, 1, -1):
        test = max_test(contest, left)
        threshold = as_normal(test.statistic, correction)
        p_value = max(p_value, bootstrap_p_value(contest.resampled, threshold))
        remove_model(contest, test.worst, left, p_value)
    contest.p_values[contest.order[0]] = 1.0


@inlined
def enter_models(contest: Contest, models: int) -> None:
    """Begin the Tmax tests with the first `models` models."""
    summed_errors = contest.summed_errors
    _fill(summed_errors, 0.0)
    for model in range(models):
        contest.order[model] = model
        errors = contest.errors[model]
        for b in range(len(summed_errors)):
            summed_errors[b] += errors[b]


@inlined
def max_test(contest: Contest, left: int) -> MaxTest:
    """Tmax: the largest t statistic of a model's loss against the mean of the `left` models.

    The same statistic of each resample goes into `contest.resampled`.
    """
    summed_errors, mean_errors = contest.summed_errors, contest.mean_errors
    resampled = contest.resampled
    mean_loss = 0.0
    for model in contest.order[:left]:
        mean_loss += contest.means[model] / left
    for b in range(len(mean_errors)):
        mean_errors[b] = summed_errors[b] * (1 / left)
    _fill(resampled, -math.inf)
    statistic, worst = -math.inf, 0
    for place in range(left):
        model = contest.order[place]
        errors = contest.errors[model]
        precision = 1 / _deviation(errors, mean_errors)
        for b in range(len(mean_errors)):
            resampled_t = (errors[b] - mean_errors[b]) * precision
            resampled[b] = resampled_t if resampled_t > resampled[b] else resampled[b]
        t = (contest.means[model] - mean_loss) * precision
        contest.t_statistics[place] = t
        contest.precisions[place] = precision
        if t > statistic:
            statistic, worst = t, place
    return MaxTest(statistic, worst)


@inlined
def remove_model(contest: Contest, place: int, left: int, p_value: float) -> None:
    """Give the model at this `place` its p-value, and take it out of the `left` models."""
    order, summed_errors = contest.order, contest.summed_errors
    contest.p_values[order[place]] = p_value
    errors = contest.errors[order[place]]
    for b in range(len(summed_errors)):
        summed_errors[b] -= errors[b]
    order[place], order[left - 1] = order[left - 1], order[place]


@helper
def eliminate_by_range(
    contest: Contest, models: int, correction: Correction, deviations: Floats
) -> None:
    """Fill the p-values by the range statistic: the largest t statistic of any pair of models.

    `deviations`, models by models, is room for the standard error of each pair's difference.

    The order of removal needs no resamples. So the sets are visited backwards, each adding one
    model's pairs to the resampled maxima, which costs m^2 passes instead of m^3.
    """
    means, errors, resampled = contest.means, contest.errors, contest.resampled
    order, p_values = contest.order[:models], contest.p_values
    for i in range(models):
        deviations[i, i] = 1.0
        for j in range(i):
            deviations[i, j] = deviations[j, i] = _deviation(errors[i], errors[j])
    _order_by_range(means, deviations, order)

    _fill(resampled, 0.0)
    for place in range(1, models):
        model, statistic = order[place], 0.0
        for other in order[:place]:
            precision = 1 / deviations[model, other]
            statistic = max(statistic, (means[model] - means[other]) * precision)
            for b in range(len(resampled)):
                resampled_t = abs(errors[model, b] - errors[other, b]) * precision
                resampled[b] = resampled_t if resampled_t > resampled[b] else resampled[b]
        p_values[model] = bootstrap_p_value(resampled, as_normal(statistic, correction))

    p_values[order[0]] = 1.0
    for place in range(models - 2, 0, -1):
        removed_before = order[place + 1]
        p_values[order[place]] = max(p_values[order[place]], p_values[removed_before])


@inlined
def _order_by_range(means: Floats, deviations: Floats, order: Ints) -> None:
    """Fill `order` with the models, from the one that stays to the first that is removed."""
    for model in range(len(order)):
        order[model] = model
    for left in range(len(order), 1, -1):
        statistic, worst = -math.inf, 0
        for place in range(left):
            for other in order[:left]:
                t = (means[order[place]] - means[other]) / deviations[order[place], other]
                if t > statistic:
                    statistic, worst = t, place
        order[worst], order[left - 1] = order[left - 1], order[worst]


@inlined
def as_normal(statistic: float, correction: Correction) -> float:
    """The corrected statistic on the scale of the resampled ones, which are normal.

    This is Wallace's normal equivalent of a Student's t.
    """
    t, freedom = statistic * correction.factor, correction.freedom
    if freedom == math.inf or t <= 0:
        return t
    return math.sqrt(freedom * math.log1p(t * t / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)


@inlined
def bootstrap_p_value(resampled: Floats, statistic: float) -> float:
    """The share of the `resampled` statistics above the observed one; 1 if no model is worse."""
    count = 0
    for b in range(len(resampled)):
        count += resampled[b] > statistic
    return count / len(resampled) if statistic > 0 else 1.0


@summing
def _deviation(first: Floats, second: Floats) -> float:
    """The root mean square of the difference."""
    squares = 0.0
    for i in range(len(first)):
        squares += (first[i] - second[i]) * (first[i] - second[i])
    return math.sqrt(squares / len(first) + _TINY)


@inlined
def _fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value
