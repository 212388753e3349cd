"""`tailset.mcs`, `tailset.cmcs` and `tailset.dfc`."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from tailset.api import checks
from tailset.api.display import warn
from tailset.api.results import ModelSets
from tailset.api.state_losses import StateLosses, StateTest
from tailset.api.state_masks import States
from tailset.core.arrays import Bools
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding
from tailset.selection.dfc import dfc_p_values
from tailset.selection.mcs import McsOptions, mcs_p_values
from tailset.selection.sums import loss_sums, twin_leaders
from tailset.selection.wald import COVARIANCES
from tailset.study.selection import Cmcs, Dfc

_MOST_DRAWS = 200_000_000
_MANY_MODELS = 50
_FEW_ROWS = 60


def mcs(
    losses: pd.DataFrame,
    *,
    alpha: float = 0.05,
    statistic: str = "max",
    bootstrap: str = "circular",
    block: int | str = "cube-root",
    replications: int = 1000,
    small_sample: bool = False,
    seed: int = 0,
    days: int | None = None,
    drop_missing: bool = False,
) -> ModelSets:
    """The model confidence set: the models that cannot be told from the best.

    Parameters
    ----------
    losses : DataFrame
        A row per day, in order, and a column per model. Lower is better.
    alpha, statistic, bootstrap, block, replications, small_sample, seed, days, drop_missing
        As for `cmcs`.

    Returns
    -------
    ModelSets
        With the one state `UC`.

    References
    ----------
    Hansen, Lunde and Nason (2011), The model confidence set.
    """
    rivals = StateLosses.of(losses, None, days, _FEW_ROWS, drop_missing)
    sets = confidence_sets(
        rivals, alpha, statistic, bootstrap, block, replications, seed, small_sample
    )
    warn(sets.findings)
    return sets


def cmcs(
    losses: pd.DataFrame,
    states: States,
    *,
    alpha: float = 0.05,
    statistic: str = "max",
    bootstrap: str = "circular",
    block: int | str = "cube-root",
    replications: int = 1000,
    small_sample: bool = False,
    seed: int = 0,
    days: int | None = None,
    min_days: int = 60,
    drop_missing: bool = False,
) -> ModelSets:
    """A model confidence set for all rows (`UC`), and one on the rows of each state.

    Parameters
    ----------
    losses : DataFrame
        A row per day, in order, and a column per model. Lower is better.
    states : Series, DataFrame, mapping or Periods
        Labels, a boolean mask, several masks by name, or the result of `stress_periods`.
    alpha : float
        A model is kept if its p-value is at least this.
    statistic : {"max", "range"}
        Compare each model with the mean of those left, or every pair.
    bootstrap : {"circular", "stationary"}
        Blocks of one length, or of geometric lengths.
    block : int, "cube-root" or "auto"
        The block length. A rule gives at least `days`.
    replications, seed : int
        The resamples. The same rows and seed give the same set.
    small_sample : bool
        Longer blocks and a t correction, for short or overlapping samples.
    days : int, optional
        The days until an outcome is known. By default those that the losses carry from `fz_loss`;
        else 1, with a warning if they look as if they overlap.
    min_days : int
        A state with fewer rows takes the set of `UC`.
    drop_missing : bool
        Leave out the rows in which some losses are missing.

    Returns
    -------
    ModelSets
        `included` has the models by state, `p_values` is models by states, and `table` has both.

    References
    ----------
    Hansen, Lunde and Nason (2011), The model confidence set.
    Bauer and Kazak (2025), Conditional Method Confidence Set, arXiv 2505.21278.
    """
    rivals = StateLosses.of(losses, states, days, min_days, drop_missing)
    sets = confidence_sets(
        rivals, alpha, statistic, bootstrap, block, replications, seed, small_sample
    )
    warn(sets.findings)
    return sets


def dfc(
    losses: pd.DataFrame,
    states: States = None,
    *,
    covariance: str = "bartlett",
    alpha: float = 0.05,
    days: int | None = None,
    min_days: int = 60,
    drop_missing: bool = False,
) -> ModelSets:
    """Dynamic forecast combination: drop a state's worst model while the Wald test rejects.

    The test uses all rows, with the instruments (1, in the state). The result is no confidence
    set: in a short state it often drops the best model.

    Parameters
    ----------
    losses, states, alpha, days, min_days, drop_missing
        As for `cmcs`.
    covariance : {"bartlett", "sample", "quarter", "half"}
        The last two are the paper's. They are often indefinite, which the result then says.

    Returns
    -------
    ModelSets
        As from `cmcs`.

    References
    ----------
    Giacomini and White (2006), Tests of conditional predictive ability.
    Bauer and Kazak (2025), Conditional Method Confidence Set, arXiv 2505.21278.
    """
    alpha = checks.checked(Dfc, alpha=alpha).alpha
    if covariance not in COVARIANCES:
        raise StudyError(f"covariance is {covariance!r}; use one of {', '.join(COVARIANCES)}.")
    rivals = StateLosses.of(losses, states, days, min_days, drop_missing)
    sums = loss_sums(rivals.values)
    rows = len(sums.losses)
    models = twin_leaders(sums).max() + 1  # Models with equal losses count as one.

    def test(_: Hashable, mask: Bools) -> StateTest:
        instruments = 1 if mask.all() else 2
        moments = instruments * (models - 1)
        if moments >= rows - 1:
            raise DataError(
                f"losses: {rows} rows are too few to estimate the covariance of {moments} "
                f"moments. Give fewer than {models} models or more rows, or use cmcs."
            )
        ranges = np.tile([0, rows], (1, instruments, 1))
        always = np.ones((1, instruments), bool)
        p_values, indefinite = dfc_p_values(
            sums, ranges, always[:, 0], covariance, rivals.days, always, mask
        )
        return StateTest(p_values[0, -1], bool(indefinite[0, -1]))

    if len(rivals.masks) > 1:
        detail = (
            "DFC tests on all rows, but ranks the models within each state. So a state's best "
            "model may be missing from its set, and in a short state it often is. For sets that "
            "keep the best model, use cmcs."
        )
        rivals.findings.append(Finding("note", "DFC", "no-coverage", detail))
    sets = rivals.sets(f"DFC at alpha {alpha:g}, {covariance} covariance", test, alpha)
    warn(sets.findings)
    return sets


def confidence_sets(
    rivals: StateLosses,
    alpha: float,
    statistic: str,
    bootstrap: str,
    block: int | str,
    replications: int,
    seed: int,
    small_sample: bool = False,
) -> ModelSets:
    """The confidence set of each state, with the options of `cmcs`. It issues no warnings."""
    given = checks.checked(
        Cmcs,
        alpha=alpha,
        statistic=statistic,
        bootstrap=bootstrap,
        block=block,
        replications=replications,
        small_sample=small_sample,
    )
    seed = checks.study_options(seed=seed).seed
    options = McsOptions(
        statistic, bootstrap, given.block, rivals.days, given.replications, seed, given.small_sample
    )
    rivals.findings.extend(rivals.doubts(statistic, given.small_sample))
    values = rivals.values

    def test(state: Hashable, mask: Bools) -> StateTest:
        losses = values[mask]
        rows, length = len(losses), options.block_length(losses)
        if 2 * length > rows:
            raise DataError(
                f"state {state}: its {rows} rows are too few for two blocks of {length}. Use a "
                "shorter block, or more rows."
            )
        draws = rows // length if bootstrap == "circular" else rows
        if given.replications * draws > _MOST_DRAWS:
            raise StudyError(
                f"replications: {given.replications:,} resamples of {rows:,} rows need too much "
                "memory. Use fewer, or the circular bootstrap with a longer block."
            )
        return StateTest(mcs_p_values(loss_sums(losses), 0, rows, options))

    if statistic == "max" and values.shape[1] > _MANY_MODELS:
        detail = (
            "It compares each model with the mean of all models. If most models are poor, it may "
            "keep them in the set. Use the range statistic, which compares pairs."
        )
        rivals.findings.append(Finding("note", "statistic max", "many-models", detail))
    method = (
        f"Confidence sets at alpha {given.alpha:g}: {statistic} statistic, {bootstrap} bootstrap, "
        f"block {given.block}, {given.replications:,} replications, seed {seed}"
    )
    if given.small_sample:
        method += ", small-sample correction"
    return rivals.sets(method, test, given.alpha)
