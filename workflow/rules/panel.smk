# The panel models, which are fitted to all assets at once.


rule panel:
    """Fit one regression across the assets each year, and forecast each asset with it."""
    input:
        spec=flow.spec(
            "panel",
            *DATES,
            *MODELS,
            "targets",
            "level",
            "forecasting",
            "panel",
            *(["factors"] if study.panel.implied_volatility else []),
        ),
        returns=at.returns,
        ranges=at.ranges,
        closing_times=at.closing_times,
        factors=[at.factors] if study.panel.implied_volatility else [],
        multipliers=[at.work("event_multipliers.parquet")] if study.events else [],
    output:
        panel=at.panel_index,
        coefficients=flow.table("panel_coefficients"),
        findings=flow.rows("findings", "panel"),
    log:
        at.log("panel"),
    threads: flow.threads()
    resources:
        mem_mb=max(1000, 400 + len(study.assets) // 2),
        runtime=30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE
