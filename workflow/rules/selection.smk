# Every selector's weights, the forecasts combined with them, and their backtests.


rule compile_selection:
    """Compile the selectors' kernels once, for all the jobs that need them."""
    input:
        spec=flow.spec("compile_selection"),
        coverage=at.table("coverage"),
    output:
        done=at.work("compile_selection.done"),
    log:
        at.log("compile_selection"),
    localrule: True
    threads: flow.threads()
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


if study.is_pooled:

    rule pool:
        """The choice of the selectors that choose once for all assets."""
        input:
            spec=flow.spec("pool", *CONTEST, "targets", "assets"),
            losses=flow.for_batches(at.index("losses"), batches=plan.asset_batches),
            stress_periods=at.table("stress_periods"),
            calendar=at.calendar,
            compiled=at.work("compile_selection.done"),
        output:
            pooled=at.pooled_sets,
        log:
            at.log("pool"),
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


rule select:
    """Each series' sets, in every state."""
    input:
        spec=flow.spec("select_{batch}", *CONTEST),
        losses=at.index("losses"),
        forecasts=at.index("forecasts"),
        returns=returns_for_market,
        pooled=[at.pooled_sets] if study.is_pooled else [],
        stress_periods=at.table("stress_periods"),
        calendar=at.calendar,
        compiled=at.work("compile_selection.done"),
    output:
        sets=flow.series("sets"),
        findings=flow.rows("findings", "select_{batch}"),
    log:
        at.log("select_{batch}"),
    threads: flow.batch_threads
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule combine:
    """The forecast of each selector and state."""
    input:
        spec=flow.spec("combine_{batch}", *SELECTORS, "stress.min_days"),
        sets=at.index("sets"),
        forecasts=at.index("forecasts"),
    output:
        combined=flow.series("combined"),
        es=flow.rows("es", "combine_{batch}"),
        latest=flow.rows("latest", "combine_{batch}"),
        selection=flow.rows("selection", "combine_{batch}"),
        findings=flow.rows("findings", "combine_{batch}"),
    log:
        at.log("combine_{batch}"),
    threads: flow.batch_threads
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule backtest:
    """Test every model and combination against its outcomes."""
    input:
        spec=flow.spec("backtest_{batch}", "level", "seed", "events"),
        forecasts=at.index("forecasts"),
        losses=at.index("losses"),
        combined=at.index("combined"),
    output:
        backtests=flow.rows("backtests", "backtest_{batch}"),
        comparison=flow.rows("comparison", "backtest_{batch}"),
        findings=flow.rows("findings", "backtest_{batch}"),
    log:
        at.log("backtest_{batch}"),
    threads: flow.threads()  # Its many small steps hold the interpreter lock.
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE
