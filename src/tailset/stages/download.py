"""Fetch the series that the store cannot serve, and record which snapshots to use."""

from datetime import date

from tailset.market.downloading import Downloader, Need
from tailset.market.planning import PROVIDERS, list_assets
from tailset.market.revisions import YAHOO_TOLERANCE, tolerance_of
from tailset.market.store import EARNINGS_DATES, series_key
from tailset.runner.job import Job
from tailset.study.schema import Study


def run(job: Job) -> None:
    study, what = job.study, job.name.removeprefix("download_")
    needs_of = {"prices": _price_needs, "factors": _factor_needs, "events": _event_needs}
    downloader = Downloader(
        study.downloads,
        study.calendar,
        until=study.cutoff or study.evaluation.end,
        strict=bool(study.cutoff),
        tolerance=tolerance_of(study.prices) if what == "prices" else YAHOO_TOLERANCE,
        use_older=study.on_stale == "warn",
    )
    downloader.gather(needs_of[what](study)).write(job.output("downloads"))


def _price_needs(study: Study) -> list[Need]:
    list_assets(study)  # It refuses a study that names no symbol.
    needs = {}
    # Of two assets with one symbol, the one that ends last decides how fresh it must be.
    for asset in sorted(study.assets, key=lambda asset: asset.end or date.max):
        key = series_key("yahoo", asset.key)
        needs[key] = Need(key, asset=asset)
    return list(needs.values())


def _factor_needs(study: Study) -> list[Need]:
    """The factors, exchange rates and curves. A series is optional if all that use it are."""
    needs: dict[str, Need] = {}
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
    return list(needs.values())


def _event_needs(study: Study) -> list[Need]:
    keys = dict.fromkeys(series_key(EARNINGS_DATES, asset.key) for asset in study.assets)
    return [Need(key) for key in keys]
