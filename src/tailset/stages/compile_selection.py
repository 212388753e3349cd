"""Compile the selectors' kernels once, so that the jobs which need them do not each do it."""

import numpy as np

from tailset.runner.job import Job


def run(job: Job) -> None:
    job.once_for_its_code(warm_up)


def warm_up() -> None:
    from tailset.selection.dfc import dfc_p_values
    from tailset.selection.mcs import McsOptions, mcs_of_windows
    from tailset.selection.sums import loss_sums

    # Enough models and long windows for their blocks to be rounded.
    sums = loss_sums(np.random.default_rng(0).normal(size=(1010, 10)))
    mcs_of_windows(sums, [(start, start + 1000) for start in range(10)], McsOptions())
    mcs_of_windows(sums, [(0, 100)], McsOptions())  # A short window takes the exact kernel.
    always = np.ones((1, 1), bool)
    dfc_p_values(sums, np.array([[[0, 20]]]), always[0], "sample", 1, always)
