# The rolling models and their losses.

for stage in ("compile_models", "compile_selection"):
    job = plan.order(stage)

    rule:
        name:
            job.name
        input:
            job.path,
        output:
            HERE.work(f"{stage}.done"),
        log:
            job.log,
        localrule: True
        threads: threads_for(workflow)
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            RUN_STAGE


for batch in plan.batches:
    job = plan.order("forecast", batch)

    rule:
        name:
            job.name
        input:
            job.path,
            HERE.portfolio_returns if batch.of_portfolios else HERE.returns,
            [HERE.own_forecasts] if study.own_forecasts else [],
            HERE.work("compile_models.done"),
        output:
            batch.files("forecasts"),
            batch.files("fits"),
            job.findings,
        log:
            job.log,
        threads: threads_for(workflow, len(batch.members))
        resources:
            mem_mb=2000,
            runtime=30 * len(batch.members) if study.engine == "arch" else 30,
        shell:
            RUN_STAGE

    job = plan.order("score", batch)

    rule:
        name:
            job.name
        input:
            job.path,
            batch.files("forecasts"),
        output:
            batch.files("losses"),
        log:
            job.log,
        threads: threads_for(workflow, len(batch.members))
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            RUN_STAGE
