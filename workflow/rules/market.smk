# Prices, risk factors, curves, events and users' own forecasts, read and checked.
# The priority makes a mistake in them show before the long work starts.

MARKET_FILES = market_files()


if plan.needs_download("prices"):

    rule download_prices:
        """Fetch the prices that the store cannot serve."""
        input:
            spec=flow.spec("download_prices", "prices", "assets", *DOWNLOADS, stage="download"),
        output:
            downloads=at.downloads("prices"),
        log:
            at.log("download_prices"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=120,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if plan.needs_download("factors"):

    rule download_factors:
        """Fetch the factors, exchange rates and curves that the store cannot serve."""
        input:
            spec=flow.spec(
                "download_factors",
                "factors",
                "exchange_rates",
                "curves",
                *DOWNLOADS,
                stage="download",
            ),
        output:
            downloads=at.downloads("factors"),
        log:
            at.log("download_factors"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=120,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if plan.needs_download("events"):

    rule download_events:
        """Fetch the earnings dates that the store cannot serve."""
        input:
            spec=flow.spec("download_events", "assets", *DOWNLOADS, stage="download"),
            # Yahoo throttles bursts, so the prices come first.
            prices=downloads("prices"),
        output:
            downloads=at.downloads("events"),
        log:
            at.log("download_events"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=120,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if not plan.replay:

    rule prices:
        """Checked percent log returns, and the study's trading days."""
        input:
            spec=flow.spec(
                "prices",
                "prices",
                "assets",
                "calendar",
                "as_of",
                "on_stale",
                "testing_start",
                "evaluation.end",
                files=input_files(study, "prices"),
            ),
            downloads=downloads("prices"),
        output:
            returns=flow.result(at.returns),
            ranges=flow.result(at.ranges),
            closing_times=flow.result(at.closing_times),
            price_gaps=flow.result(MARKET_FILES["price_gaps"]),
            calendar=flow.result(at.calendar),
            faults=flow.result(at.faults),
            sources=flow.result(at.sources("prices")),
            findings=flow.rows("findings", "prices"),
        log:
            at.log("prices"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=2000,
            runtime=20,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE

    rule factors:
        """The risk factors, each value dated by the period that it describes."""
        input:
            spec=flow.spec(
                "factors", "factors", "calendar", "as_of", files=input_files(study, "factors")
            ),
            downloads=downloads("factors"),
        output:
            factors=flow.result(at.factors),
            sources=flow.result(at.sources("factors")),
            findings=flow.rows("findings", "factors"),
        log:
            at.log("factors"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=2000,
            runtime=20,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if study.curves and not plan.replay:

    rule curves:
        """The interest rate curves, in percent by day and tenor."""
        input:
            spec=flow.spec(
                "curves",
                "curves",
                "as_of",
                "on_stale",
                "evaluation.end",
                files=input_files(study, "curves"),
            ),
            calendar=at.calendar,
            downloads=downloads("factors"),
        output:
            curves=flow.result(MARKET_FILES["curves"]),
            sources=flow.result(at.sources("curves")),
            findings=flow.rows("findings", "curves"),
        log:
            at.log("curves"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=20,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if study.events and not plan.replay:

    rule events:
        """The calendar of past and coming events, such as earnings."""
        input:
            spec=flow.spec(
                "events",
                "events",
                "assets",
                "calendar",
                "as_of",
                "evaluation.end",
                files=input_files(study, "events"),
            ),
            calendar=at.calendar,
            downloads=downloads("events"),
        output:
            events=flow.result(MARKET_FILES["events"]),
            sources=flow.result(at.sources("events")),
            findings=flow.rows("findings", "events"),
        log:
            at.log("events"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=20,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if study.own_forecasts and not plan.replay:

    rule own_forecasts:
        """The forecasts that the user brings to the contest."""
        input:
            spec=flow.spec(
                "own_forecasts",
                "own_forecasts",
                "targets",
                "level",
                *ORIGINS,
                *SELECTORS,
                files=study.own_forecasts,
            ),
            returns=[at.returns, at.portfolio_returns] if study.portfolios else at.returns,
        output:
            own_forecasts=flow.result(at.own_forecasts),
            sources=flow.result(at.sources("own_forecasts")),
            findings=flow.rows("findings", "own_forecasts"),
        log:
            at.log("own_forecasts"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=4000,
            runtime=20,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


rule coverage:
    """Which assets are forecast, and why the others are not."""
    input:
        spec=flow.spec("coverage", *ORIGINS, "assets", "targets"),
        returns=at.returns,
        # A run of version 0.1 had no faults to record.
        faults=at.faults if not plan.replay or at.faults.exists() else [],
    output:
        coverage=flow.table("coverage"),
        days_used=at.work("days_used.parquet"),
        findings=flow.rows("findings", "coverage"),
    log:
        at.log("coverage"),
    priority: 1
    localrule: True
    threads: flow.threads()
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE
