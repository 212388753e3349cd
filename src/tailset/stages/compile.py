"""Compile the kernels once, so that the jobs which need them do not each do it."""

import numpy as np

from tailset.files import write_text
from tailset.stages.job import Job

_SAMPLE = np.random.default_rng(0).normal(size=(120, 3))


def run(job: Job) -> None:
    {"compile_models": _compile_models, "compile_selection": _compile_selection}[job.name]()
    write_text(job.layout.work(f"{job.name}.done"), "")


def compile_all() -> None:
    _compile_models()
    _compile_selection()


def _compile_models() -> None:
    from tailset.models.catalogue import parse_model
    from tailset.models.options import Options
    from tailset.models.rolling import rolling_forecasts

    dates = np.datetime64("2000-01-01") + np.arange(len(_SAMPLE))
    rolling_forecasts(_SAMPLE[:, 0], dates, np.array([110]), [parse_model("evt-100")], Options())


def _compile_selection() -> None:
    from tailset.selection.dfc import dfc_p_values
    from tailset.selection.mcs import McsOptions, mcs_p_values
    from tailset.selection.sums import loss_sums

    sums, always = loss_sums(_SAMPLE), np.ones((1, 1), bool)
    mcs_p_values(sums, 0, len(_SAMPLE), McsOptions(replications=20))
    dfc_p_values(sums, np.array([[[0, len(_SAMPLE)]]]), always[0], "sample", 1, always)
