# The effects of events, the rolling models, and their losses.

if study.events:

    rule event_effects:
        """How much more than usual each asset moves on the days of its events."""
        input:
            spec=flow.spec("event_effects", "assets", "calendar"),
            returns=at.returns,
            events=MARKET_FILES["events"],
        output:
            multipliers=flow.result(at.work("event_multipliers.parquet")),
            findings=flow.rows("findings", "event_effects"),
        log:
            at.log("event_effects"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


rule compile_models:
    """Compile the models' kernels once, for all the jobs that need them."""
    input:
        spec=flow.spec("compile_models", "targets"),
        # Nothing is compiled for a study in which nothing can be forecast.
        coverage=at.table("coverage"),
    output:
        done=at.work("compile_models.done"),
    log:
        at.log("compile_models"),
    localrule: True
    threads: flow.threads()
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule forecast:
    """Refit every model at every origin."""
    input:
        spec=flow.spec(
            "forecast_{batch}",
            *ORIGINS,
            "targets",
            "level",
            "engine",
            "seed",
            "own_forecasts",
            *(["factors", "stress"] if study.model_inputs else []),
        ),
        returns=at.returns,
        own_forecasts=[at.own_forecasts] if study.own_forecasts else [],
        factors=[at.factors] if study.model_inputs else [],
        multipliers=[at.work("event_multipliers.parquet")] if study.events else [],
        panel=[at.panel_index] if study.panel_models else [],
        compiled=at.work("compile_models.done"),
    output:
        forecasts=flow.series("forecasts"),
        fits=flow.series("fits"),
        findings=flow.rows("findings", "forecast_{batch}"),
    log:
        at.log("forecast_{batch}"),
    wildcard_constraints:
        batch=r"\d+",
    threads: flow.batch_threads
    resources:
        mem_mb=2000,
        runtime=30 * study.batch_size if study.engine == "arch" else 30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule score:
    """The loss of every forecast."""
    input:
        spec=flow.spec("score_{batch}", "loss", "level"),
        forecasts=at.index("forecasts"),
    output:
        losses=flow.series("losses"),
    log:
        at.log("score_{batch}"),
    threads: flow.batch_threads
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE
