# The figures, the report and the archive.

from tailset.archive.summary import draft_summary

REPORTED = flow.declared("results")


rule figures:
    """The figures, as PDF and PNG."""
    input:
        spec=flow.spec("figures", *EVERYTHING),
        results=REPORTED,
        combined=[] if study.simulation else flow.for_batches(at.index("combined")),
    output:
        figures=flow.listed("figures"),
    log:
        at.log("figures"),
    threads: flow.threads()
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule report:
    """report.html, and the tables as LaTeX and Excel."""
    input:
        spec=flow.spec("report", *EVERYTHING),
        results=REPORTED,
        combined=[] if study.simulation else flow.for_batches(at.index("combined")),
    output:
        files=[flow.result(at.root / name) for name in report_files(study)],
        summary=[] if study.simulation else flow.result(draft_summary(at)),
    log:
        at.log("report"),
    threads: flow.threads()
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE


rule archive:
    """Check that the results are those asked for, and keep them under runs/."""
    input:
        spec=flow.spec("archive", *EVERYTHING, files=flow.user_files),
        results=flow.declared("results"),
        series=flow.declared("series"),
        listed=flow.declared("listed"),
    output:
        manifest=at.manifest,
        confirmation=at.confirmation,
    log:
        at.log("archive"),
    localrule: True
    threads: flow.threads()
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE
