# Backtests, Basel's stressed ES, and the tables gathered from all batches.

gathered = ("es", "latest", "selection", "backtests", "comparison", "findings")

for batch in plan.batches:
    job = plan.order("backtest", batch)

    rule:
        name:
            job.name
        input:
            job.path,
            batch.files("forecasts"),
            batch.files("combined"),
        output:
            job.part("backtests"),
            job.part("comparison"),
            job.findings,
        log:
            job.log,
        threads: threads_for(workflow, len(batch.members))
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            RUN_STAGE


if study.portfolios:
    job = plan.order("basel")

    rule:
        name:
            job.name
        input:
            job.path,
            HERE.returns,
            HERE.calendar,
            [HERE.per_asset("combined", name) for name in study.portfolio_names],
        output:
            HERE.table("basel"),
            HERE.table("basel_positions"),
            job.findings,
        log:
            job.log,
        threads: threads_for(workflow)
        resources:
            mem_mb=2000,
            runtime=20,
        shell:
            RUN_STAGE


job = plan.order("tables")


rule:
    name:
        job.name
    input:
        job.path,
        [made_by(workflow, f"work/{table}") for table in gathered],
    output:
        [HERE.table(table) for table in gathered],
    log:
        job.log,
    localrule: True
    threads: threads_for(workflow)
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        RUN_STAGE
