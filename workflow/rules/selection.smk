# The sets of every selector, and the forecasts combined over them.

contest = [
    HERE.table("stress_periods"),
    HERE.calendar,
    HERE.work("compile_selection.done"),
]

if study.is_pooled:
    job = plan.order("pool")

    rule:
        name:
            job.name
        input:
            job.path,
            contest,
            [HERE.per_asset("losses", asset) for asset in study.asset_names],
        output:
            HERE.pooled_sets,
        log:
            job.log,
        threads: threads_for(workflow)
        resources:
            mem_mb=1000,
            runtime=30,
        shell:
            RUN_STAGE


for batch in plan.batches:
    job = plan.order("select", batch)

    rule:
        name:
            job.name
        input:
            job.path,
            contest,
            batch.files("losses"),
            [HERE.pooled_sets] if study.is_pooled else [],
        output:
            batch.files("sets"),
            job.findings,
        log:
            job.log,
        threads: threads_for(workflow, len(batch.members))
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            RUN_STAGE

    job = plan.order("combine", batch)

    rule:
        name:
            job.name
        input:
            job.path,
            batch.files("sets"),
            batch.files("forecasts"),
        output:
            batch.files("combined"),
            [job.part(table) for table in ("es", "latest", "selection")],
        log:
            job.log,
        threads: threads_for(workflow, len(batch.members))
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            RUN_STAGE
