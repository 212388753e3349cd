# A stress period per liquidity horizon, at every evaluation origin.

job = plan.order("stress")


rule:
    name:
        job.name
    input:
        job.path,
        HERE.factors,
        HERE.calendar,
    output:
        HERE.table("stress_periods"),
        HERE.stress_index,
        job.findings,
    log:
        job.log,
    priority: 1
    localrule: True
    threads: threads_for(workflow)
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        RUN_STAGE
