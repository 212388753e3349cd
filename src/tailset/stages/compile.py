"""Compile the kernels once, so that the jobs which need them do not each do it."""

import numpy as np

from tailset.files import write_text
from tailset.stages.job import Job


def run(job: Job) -> None:
    sample = np.random.default_rng(0).normal(size=(120, 3))
    if job.name == "compile_models":
        from tailset.models.catalogue import parse_model
        from tailset.models.options import Options
        from tailset.models.rolling import rolling_forecasts

        dates = np.datetime64("2000-01-01") + np.arange(len(sample))
        models = [parse_model("evt-100")]
        rolling_forecasts(sample[:, 0], dates, np.array([110]), models, Options(("sum10",)))
    else:
        from tailset.selection.dfc import dfc_p_values
        from tailset.selection.mcs import McsOptions, mcs_p_values
        from tailset.selection.sums import loss_sums

        sums, always = loss_sums(sample), np.ones((1, 1), bool)
        mcs_p_values(sums, 0, len(sample), McsOptions(replications=20))
        dfc_p_values(sums, np.array([[[0, len(sample)]]]), always[0], "sample", 1, always)
    write_text(job.layout.work(f"{job.name}.done"), "")
