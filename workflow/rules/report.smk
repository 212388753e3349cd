# The figures, the report and the archive.

from tailset.report.outputs import figure_files, report_files

results = made_by(workflow, "inputs", "tables", "combined")
results += [] if study.simulation else [HERE.stress_index]

for stage, outputs in {"figures": figure_files(study), "report": report_files(study)}.items():
    job = plan.order(stage)

    rule:
        name:
            job.name
        input:
            job.path,
            results,
        output:
            outputs,
        log:
            job.log,
        threads: threads_for(workflow)
        resources:
            mem_mb=2000,
            runtime=20,
        shell:
            RUN_STAGE


job = plan.order("archive")


rule:
    name:
        job.name
    input:
        job.path,
        [path for path in made_by(workflow) if not path.startswith("work/")],
    output:
        HERE.manifest,
    log:
        job.log,
    localrule: True
    threads: threads_for(workflow)
    resources:
        mem_mb=2000,
        runtime=20,
    shell:
        RUN_STAGE
