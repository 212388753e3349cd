# Groups of settings. A rule's `spec` lists those that its stage may read: a change to any of them
# reruns the rule, and reading any other fails.

from tailset.market.planning import input_files
from tailset.report.outputs import report_files

DATES = ("testing_start", "evaluation", "as_of")
MODELS = ("models", "recipe")
ORIGINS = (*DATES, *MODELS, "forecasting")
SELECTORS = ("selectors", "recipe")
DOWNLOADS = ("calendar", "downloads", "as_of", "on_stale", "evaluation.end")
STATES = ("stress.must_cover", "stress.min_days")
CONTEST = (*DATES, *MODELS, *SELECTORS, *STATES, "cmcs", "dfc", "level", "seed")
EVERYTHING = [key for key in plan.settings if key != "batch_size"]


wildcard_constraints:
    batch=r"(portfolios_)?\d+",


def downloads(what):
    return [at.downloads(what)] if plan.needs_download(what) else []


def returns_for_market(wildcards):
    """The recipe `market` looks at how often each series' price stood still."""
    if study.recipe != "market":
        return []
    return at.portfolio_returns if wildcards.batch in plan.portfolio_batches else at.returns


def market_files():
    """By name, the inputs that this run has of those that a run may lack."""
    wanted = {
        "price_gaps": True,
        "curves": study.curves,
        "events": study.events,
        "closes": study.portfolios,
    }
    files = {name: at.root / "inputs" / f"{name}.parquet" for name in wanted if wanted[name]}
    if plan.replay:
        # A run of version 0.1 or 0.2 has none of them.
        archived = plan.root / "inputs"
        return {name: path for name, path in files.items() if (archived / path.name).exists()}
    return files
