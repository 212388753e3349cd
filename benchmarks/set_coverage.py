"""How often the 95% confidence set keeps the best of ten models: the table in docs/simulation.md.

Usage: python benchmarks/set_coverage.py [RUNS]
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from tailset.scoring.losses import fz0_loss
from tailset.selection.combination import pool_losses
from tailset.selection.mcs import McsOptions, mcs_p_values
from tailset.selection.sums import loss_sums
from tailset.simulation.chunks import mean_over_runs

MODELS, ASSETS, ALPHA, LEVEL = 10, 12, 0.05, 0.025
VAR = stats.norm.ppf(LEVEL)
ES = -stats.norm.pdf(VAR) / LEVEL
#: Multiples of the true VaR and ES. The first model is right, and so the best.
BIASES = np.array([1, 0.75, 0.8, 0.85, 0.9, 0.95, 1.05, 1.1, 1.15, 1.2])


def gaps(rows, equal):
    """The first model is the best, and the last is two standard errors behind."""
    return np.linspace(0, 0 if equal else 2 / np.sqrt(rows), MODELS)


def filtered(numerator, denominator):
    def losses(generator, rows, equal):
        shocks = generator.standard_normal((rows + 30, MODELS))
        noise = lfilter(numerator, denominator, shocks, axis=0)[30:]
        return noise + np.sum(numerator) / np.sum(denominator) * gaps(rows, equal)

    return losses


def correlated(generator, *shape):
    """Standard normals whose first axis, the assets, has a correlation of 0.5."""
    return (generator.standard_normal(shape) + generator.standard_normal(shape[1:])) / np.sqrt(2)


def pooled(by_asset):
    dates = np.arange(by_asset.shape[1]).astype("datetime64[D]")
    return pool_losses([(dates, losses) for losses in by_asset], dates, 1)[:-1]


def pooled_normal(generator, rows, equal):
    return pooled(correlated(generator, ASSETS, rows + 1, MODELS) + gaps(rows, equal))


def fz0(assets):
    def losses(generator, rows, equal):
        """Equally good models all miss the true forecast, by 10% at random each day."""
        returns = correlated(generator, assets, rows + 1, 1)
        bias = np.exp(generator.normal(0, 0.1, (rows + 1, MODELS))) if equal else BIASES
        return pooled(fz0_loss(returns, bias * VAR, bias * ES, LEVEL))

    return losses


#: Each design's losses, and the days until its outcomes are known.
DESIGNS = {
    "independent": (filtered([1], [1]), 1),
    "AR(1) 0.5": (filtered([1], [1, -0.5]), 1),
    "ten-day sums": (filtered(np.ones(10), [1]), 10),
    "pooled": (pooled_normal, 1),
    "FZ0": (fz0(1), 1),
    "FZ0 pooled": (fz0(ASSETS), 1),
}
METHODS = [
    McsOptions(statistic, bootstrap, block)
    for bootstrap, block in (("circular", "cube-root"), ("stationary", "auto"))
    for statistic in ("max", "range")
]


def coverage(design, rows, equal, methods, runs):
    """For each method, how often it keeps the first model, and how often all."""
    make, days = DESIGNS[design]

    def simulate(chunk):
        generator, kept = np.random.default_rng([rows, chunk.start]), np.zeros((len(methods), 2))
        for _ in chunk:
            sums = loss_sums(make(generator, rows, equal))
            for count, method in zip(kept, methods, strict=True):
                options = replace(method, least_block=days, seed=chunk.start)
                included = mcs_p_values(sums, 0, rows, options) >= ALPHA
                count += included[0], included.all()
        return kept

    return mean_over_runs(simulate, runs, threads=1)


def main(runs):
    """Each cell: the best model kept / one of ten equal models kept / all ten kept."""
    names = [f"{method.statistic}, {method.bootstrap}, {method.block}" for method in METHODS]
    print("| losses | rows |", " | ".join(names), "|\n" + "|---" * (2 + len(names)) + "|")
    for design, rows in product(DESIGNS, (60, 252, 2000)):
        best, equals = (coverage(design, rows, equal, METHODS, runs) for equal in (False, True))
        shares = 100 * np.column_stack([best[:, 0], equals])
        cells = (" / ".join(f"{share:.1f}" for share in cell) for cell in shares)
        print(f"| {design} | {rows} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
