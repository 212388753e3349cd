# Portfolios: their forecasts, figures in money, and Basel's stressed ES.

# What every rule that assembles a book reads.
BOOK_SETTINGS = (*BOOK, "factors", "curves", "calendar")
BOOK_INPUTS = {
    "returns": at.returns,
    "calendar": at.calendar,
    "factors": at.factors,
    **BOOK_FILES,
    **MARKET_FILES,
}
FORECAST_INPUTS = {
    **({"own_forecasts": at.own_forecasts} if study.own_forecasts else {}),
    **({"ranges": at.ranges, "closing_times": at.closing_times} if study.panel_models else {}),
}
# A run of version 0.1 has no closing times.
CLOSING_TIMES = [at.closing_times] if not plan.replay or at.closing_times.exists() else []


def of_portfolios(folder):
    return flow.for_batches(at.index(folder), batches=plan.portfolio_batches)


rule portfolios:
    """Each portfolio's hypothetical returns."""
    input:
        **BOOK_INPUTS,
        spec=flow.spec("portfolios", *BOOK_SETTINGS, "on_stale", "basel.stress_from"),
        closing_times=CLOSING_TIMES,
    output:
        returns=flow.result(at.portfolio_returns),
        findings=flow.rows("findings", "portfolios"),
    log:
        at.log("portfolios"),
    priority: 1
    localrule: True
    threads: flow.threads()
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule forecast_portfolios:
    """Refit every model at every origin, to the series of that day's book."""
    input:
        **BOOK_INPUTS,
        **FORECAST_INPUTS,
        spec=flow.spec(
            "forecast_{batch}",
            *BOOK_SETTINGS,
            *ORIGINS,
            "targets",
            "level",
            "engine",
            "seed",
            "panel",
            "stress",
            stage="forecast_portfolios",
        ),
        checked=at.portfolio_returns,
        compiled=at.work("compile_models.done"),
    output:
        forecasts=flow.series("forecasts"),
        fits=flow.series("fits"),
        findings=flow.rows("findings", "forecast_{batch}"),
    log:
        at.log("forecast_{batch}"),
    wildcard_constraints:
        batch=r"portfolios_\d+",
    threads: flow.batch_threads
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule basel:
    """Basel's stressed ES, backtest and charge."""
    input:
        **BOOK_INPUTS,
        spec=flow.spec(
            "basel", *BOOK_SETTINGS, "basel", "level", *SELECTORS, "forecasting.quantile"
        ),
        combined=of_portfolios("combined"),
    output:
        basel=flow.table("basel"),
        positions=flow.table("basel_positions"),
        rules=flow.table("basel_rules"),
        findings=flow.rows("findings", "basel"),
    log:
        at.log("basel"),
    threads: flow.threads()
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule risk:
    """VaR, ES and profit in money, and the positions and past days behind the latest ES."""
    input:
        **BOOK_INPUTS,
        spec=flow.spec("risk", *BOOK_SETTINGS, "level", *SELECTORS),
        combined=of_portfolios("combined"),
        sets=of_portfolios("sets"),
        forecasts=of_portfolios("forecasts"),
    output:
        **({"coming_events": flow.table("coming_events")} if study.events else {}),
        risk=flow.table("risk"),
        risk_positions=flow.table("risk_positions"),
        risk_scenarios=flow.table("risk_scenarios"),
        risk_models=flow.table("risk_models"),
    log:
        at.log("risk"),
    threads: flow.threads()
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


if not plan.replay:

    rule changes:
        """Why the figures moved since the run before, which is read from the archive."""
        input:
            **BOOK_INPUTS,
            **FORECAST_INPUTS,
            spec=flow.spec("changes", *EVERYTHING),
            risk=at.table("risk"),
            risk_models=at.table("risk_models"),
            basel=at.table("basel"),
        output:
            changes=flow.table("changes"),
        log:
            at.log("changes"),
        threads: flow.threads()
        resources:
            mem_mb=2000,
            runtime=30,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE
