# The paper's Monte Carlo studies.

for stage, table in {"simulate_power": "power", "simulate_rejections": "rejection_rates"}.items():
    job = plan.order(stage)

    rule:
        name:
            job.name
        input:
            job.path,
        output:
            HERE.table(table),
        log:
            job.log,
        threads: threads_for(workflow, 64)
        resources:
            mem_mb=2000,
            runtime=60,
        shell:
            RUN_STAGE
