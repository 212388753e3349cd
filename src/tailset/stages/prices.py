"""From prices to percent log returns."""

import numpy as np
import pandas as pd

from tailset.files import checksum, write_json, write_parquet
from tailset.findings import iso
from tailset.market.planning import input_files
from tailset.stages.job import Job


def run(job: Job) -> None:
    study = job.study
    path = input_files(study, "prices")[0]
    prices = pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("date")
    prices = prices[study.asset_names or list(prices)].loc[: study.cutoff and str(study.cutoff)]
    write_parquet(job.layout.returns, 100 * np.log(prices / prices.shift()).iloc[1:])
    write_parquet(job.layout.calendar, pd.DataFrame({"date": prices.index}))
    origin = {
        "source": study.prices.source,
        "path": str(path),
        "sha256": checksum(path),
        "fetched": None,
    }
    span = {"first": iso(prices.index[0]), "last": iso(prices.index[-1]), "rows": len(prices)}
    write_json(job.layout.sources("prices"), [{"name": name, **origin, **span} for name in prices])
    job.record([])
