# The portfolios' files, read and checked.

from tailset.study.holdings import book_files

BOOK = ("portfolios", "assets", "evaluation", "as_of")
BOOK_FILES = {name: at.root / "inputs" / f"{name}.parquet" for name in ("holdings", "rates", "pnl")}

# A run of the first release has its positions among its settings, and no file of them.
if not (plan.replay and (plan.root / "inputs" / "holdings.parquet").exists()):

    rule holdings:
        """The holdings, exchange rates and front-office profits, read and checked."""
        input:
            spec=flow.spec(
                "holdings",
                *BOOK,
                "prices",
                "exchange_rates",
                "factors",
                "curves",
                files=(
                    []
                    if plan.replay
                    else [
                        *book_files(study),
                        *input_files(study, "prices"),
                        *input_files(study, "factors"),
                    ]
                ),
            ),
            calendar=at.calendar,
            price_sources=[] if plan.replay else at.sources("prices"),
            price_downloads=downloads("prices"),
            rate_downloads=downloads("factors"),
        output:
            **{name: flow.result(path) for name, path in BOOK_FILES.items()},
            sources=flow.result(at.sources("holdings")),
            findings=flow.rows("findings", "holdings"),
        log:
            at.log("holdings"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=2000,
            runtime=30,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE
