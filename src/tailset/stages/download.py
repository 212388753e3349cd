"""Fetch the prices or factors that the store cannot serve, and record which snapshots to use."""

from tailset.market.downloading import Downloader, Need
from tailset.market.planning import PROVIDERS, list_assets
from tailset.market.revisions import YAHOO_TOLERANCE, tolerance_of
from tailset.market.store import series_key
from tailset.runner.job import Job


def run(job: Job) -> None:
    study, what = job.study, job.name.removeprefix("download_")
    needs: dict[str, Need] = {}
    if what == "prices":
        list_assets(study)
        tolerance = tolerance_of(study.prices)
        # Of two assets with one symbol, the one that ends last decides how fresh it must be.
        for asset in sorted(study.assets, key=lambda asset: (asset.end is None, asset.end)):
            key = series_key("yahoo", asset.key)
            needs[key] = Need(key, asset=asset)
    else:
        tolerance = YAHOO_TOLERANCE
        for factor in study.quoted_series:
            if factor.source in PROVIDERS:
                key = series_key(factor.source, factor.key)
                optional = factor.optional and (key not in needs or needs[key].optional)
                needs[key] = Need(key, optional)
        for curve in study.curves:
            if curve.source == "fred":
                for series in curve.series.values():
                    key = series_key("fred", series)
                    needs[key] = Need(key)
    until = study.cutoff or study.evaluation.end
    downloader = Downloader(
        study.downloads,
        study.calendar,
        until,
        bool(study.cutoff),
        tolerance,
        study.on_stale == "warn",
    )
    downloader.gather(list(needs.values())).write(job.output("downloads"))
