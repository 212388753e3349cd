"""The risk factors as their sources quote them."""

import pandas as pd

from tailset.files import checksum, write_json, write_parquet
from tailset.findings import iso
from tailset.market.planning import sample_file
from tailset.stages.job import Job


def run(job: Job) -> None:
    parts, sources = [], []
    for factor in job.study.factors:
        path = factor.path or sample_file("factors")
        table = pd.read_csv(path, index_col=0, parse_dates=True)
        values = (table[factor.series] if factor.series else table.iloc[:, 0]).dropna()
        values = values.loc[: job.study.cutoff and str(job.study.cutoff)]
        frequency = "monthly" if values.index[:13].diff().median().days > 20 else "daily"
        parts.append(
            pd.DataFrame(
                {
                    "factor": factor.name,
                    "date": values.index,
                    "value": values.to_numpy(),
                    "frequency": frequency,
                }
            )
        )
        sources.append(
            {
                "name": factor.name,
                "source": factor.source,
                "path": str(path),
                "sha256": checksum(path),
                "fetched": None,
                "first": iso(values.index[0]),
                "last": iso(values.index[-1]),
                "rows": len(values),
            }
        )
    empty = pd.DataFrame(columns=["factor", "date", "value", "frequency"])
    write_parquet(job.layout.factors, pd.concat(parts or [empty], ignore_index=True))
    write_json(job.layout.sources("factors"), sources)
    job.record([])
