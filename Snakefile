# snakemake --cores 8 [--configfile my.yaml | --config study=paper] [--config results=DIR]

from tailset.stages.plan import HERE
from tailset.stages.workflow import RUN_STAGE, finish, made_by, plan_for, threads_for, write_orders

plan = plan_for(workflow)
study = plan.study


workdir: plan.root


if study.simulation:

    include: "workflow/rules/simulation.smk"

else:

    include: "workflow/rules/market.smk"
    include: "workflow/rules/stress.smk"
    include: "workflow/rules/models.smk"
    include: "workflow/rules/selection.smk"
    include: "workflow/rules/tables.smk"


if not plan.replay:

    include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        # Every file, because Snakemake would not notice that one on the way has been deleted.
        made_by(workflow),


write_orders(plan, workflow)


onsuccess:
    finish(plan, config, succeeded=True)


onerror:
    finish(plan, config, succeeded=False)
