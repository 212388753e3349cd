# snakemake --cores 8 [--configfile my.yaml | --config study=paper] [--config results=DIR]

from tailset.runner.rules import RUN_STAGE, Flow, named_paths

flow = Flow(workflow, config)
plan, study, at = flow.plan, flow.plan.study, flow.at

if flow.workdir:

    workdir: flow.workdir


with flow.stopping_on_error():

    include: "workflow/rules/common.smk"

    if study.simulation:

        include: "workflow/rules/simulation.smk"

    else:

        include: "workflow/rules/market.smk"
        include: "workflow/rules/stress.smk"

        if {"panel", "panel-range"} & set(study.fitted_models):

            include: "workflow/rules/panel.smk"
        include: "workflow/rules/models.smk"
        include: "workflow/rules/selection.smk"

        if study.portfolios:

            include: "workflow/rules/holdings.smk"
            include: "workflow/rules/closes.smk"
            include: "workflow/rules/books.smk"
            include: "workflow/rules/scenarios.smk"
        include: "workflow/rules/tables.smk"

    if not plan.replay:

        include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        flow.declared("results") if plan.replay else [at.manifest, at.confirmation],


onsuccess:
    flow.finish(succeeded=True)


onerror:
    flow.finish(succeeded=False)
