"""Compile the models' kernels once, so that the jobs which need them do not each do it."""

import numpy as np

from tailset.runner.job import Job


def run(job: Job) -> None:
    job.once_for_its_code(warm_up, "sum10" in job.study.targets)


def warm_up(with_paths: bool = True) -> None:
    from tailset.models.catalogue import parse_model
    from tailset.models.options import Options
    from tailset.models.rolling import rolling_forecasts

    returns = np.random.default_rng(0).normal(size=100)
    dates = np.datetime64("2000-01-01") + np.arange(len(returns))
    models = [parse_model(name) for name in ("evt-100", "garch-t-100", "hs-100")]
    options = Options(("sum10" if with_paths else "day1",), paths=1024)
    rolling_forecasts(returns, dates, np.array([99]), models, options)
