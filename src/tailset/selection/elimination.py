"""The sequence of tests behind a confidence set, given the models' resampled mean losses.

`errors` is models by resamples: by how much each resample's mean differs from `means`.
"""

import math

from tailset.compiled.jit import helper, inlined, summing
from tailset.core.arrays import Floats, Ints
from tailset.selection.small_samples import Correction

# Stands in for a zero variance, so that a constant difference in loss is decisive and not NaN.
_TINY = 1e-300
#: Up to this share of a deviation, the effect of noise is within _LEEWAY times its first order.
_MOST_DOUBT, _LEEWAY = 0.01, 1.1


@helper
def eliminate_by_max(
    means: Floats,
    errors: Floats,
    noise: Floats,
    order: Ints,
    work: Floats,
    correction: Correction,
    p_values: Floats,
) -> bool:
    """Tmax: the largest t statistic of a model's loss against the mean of those left.

    A model's p-value is the largest of the tests up to the one that removes it. Its errors may be
    off by up to its `noise`. Gives up, and returns False, if that could change a p-value.
    """
    summed, centre, largest = work[0], work[1], work[2]
    _fill(summed, 0.0)
    for model in range(len(order)):
        order[model], own = model, errors[model]
        for b in range(len(summed)):
            summed[b] += own[b]
    highest = 0.0
    for left in range(len(order), 1, -1):
        mean = mean_noise = 0.0
        for model in order[:left]:
            mean += means[model] / left
            mean_noise += noise[model] * (1 / left)
        for b in range(len(centre)):
            centre[b] = summed[b] * (1 / left)
        _fill(largest, -math.inf)
        statistic, runner_up, worst, doubt = -math.inf, -math.inf, 0, 0.0
        for place in range(left):
            model = order[place]
            own = errors[model]
            precision = 1 / _deviation(own, centre)
            for b in range(len(centre)):
                t = (own[b] - centre[b]) * precision
                largest[b] = t if t > largest[b] else largest[b]
            t = (means[model] - mean) * precision
            runner_up = max(runner_up, min(t, statistic))
            if t > statistic:
                statistic, worst = t, place
            doubt = max(doubt, _LEEWAY * (noise[model] * (1 - 2 / left) + mean_noise) * precision)
        # Each deviation is right to the share `doubt`, so an observed t is right to doubt |t|,
        # and a resampled one to doubt (1 + |t|).
        threshold = _as_normal(statistic, correction)
        margin = doubt * (1 + 2 * threshold) if doubt and threshold > 0 else 0.0
        highest = max(highest, _share_above(largest, threshold, margin))
        if mean_noise and not (
            doubt < _MOST_DOUBT
            and statistic - runner_up > doubt * (abs(statistic) + abs(runner_up))
            and _share_above(largest, threshold, -margin) <= highest
        ):
            return False
        p_values[order[worst]], removed = highest, errors[order[worst]]
        for b in range(len(summed)):
            summed[b] -= removed[b]
        order[worst], order[left - 1] = order[left - 1], order[worst]
    p_values[order[0]] = 1.0
    return True


@helper
def eliminate_by_range(
    means: Floats,
    errors: Floats,
    order: Ints,
    work: Floats,
    deviations: Floats,
    correction: Correction,
    p_values: Floats,
) -> None:
    """The range statistic: the largest t statistic of any pair. P-values as for Tmax.

    The order of removal needs no resamples. So the sets are visited backwards, each adding one
    model's pairs to the resampled maxima, which costs m^2 passes instead of m^3.
    """
    for i in range(len(order)):
        order[i], deviations[i, i] = i, 1.0
        for j in range(i):
            deviations[i, j] = deviations[j, i] = _deviation(errors[i], errors[j])
    for left in range(len(order), 1, -1):
        statistic, worst = -math.inf, 0
        for place in range(left):
            for other in order[:left]:
                t = (means[order[place]] - means[other]) / deviations[order[place], other]
                if t > statistic:
                    statistic, worst = t, place
        order[worst], order[left - 1] = order[left - 1], order[worst]
    largest = work[0]
    _fill(largest, 0.0)
    for place in range(1, len(order)):
        model, statistic = order[place], 0.0
        for other in order[:place]:
            precision = 1 / deviations[model, other]
            statistic = max(statistic, (means[model] - means[other]) * precision)
            for b in range(len(largest)):
                t = abs(errors[model, b] - errors[other, b]) * precision
                largest[b] = t if t > largest[b] else largest[b]
        p_values[model] = _share_above(largest, _as_normal(statistic, correction), 0.0)
    p_values[order[0]] = 1.0
    for place in range(len(order) - 2, 0, -1):
        p_values[order[place]] = max(p_values[order[place]], p_values[order[place + 1]])


@inlined
def _fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@summing
def _deviation(first: Floats, second: Floats) -> float:
    """The root mean square of the difference."""
    squares = 0.0
    for i in range(len(first)):
        squares += (first[i] - second[i]) * (first[i] - second[i])
    return math.sqrt(squares / len(first) + _TINY)


@inlined
def _as_normal(statistic: float, correction: Correction) -> float:
    """Resampled statistics are normal. This is Wallace's normal equivalent of a Student's t."""
    t, freedom = statistic * correction[0], correction[1]
    if freedom == math.inf or t <= 0:
        return t
    return math.sqrt(freedom * math.log1p(t * t / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)


@inlined
def _share_above(resampled: Floats, statistic: float, margin: float) -> float:
    count = 0
    for b in range(len(resampled)):
        count += resampled[b] > statistic + margin
    return count / len(resampled) if statistic > 0 else 1.0
