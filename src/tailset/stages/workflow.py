"""What the Snakefile and its rules call. `workflow` is Snakemake's object of that name."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

from tailset.errors import TailsetError
from tailset.layout import Layout
from tailset.machine import SCHEDULER_VARIABLE, usable_cpus
from tailset.runs.lock import FolderLock
from tailset.stages.plan import Plan, complete
from tailset.study.loading import BUNDLE, load_study

#: `exec` makes the job Snakemake's own child, so that it can tell when Snakemake is gone.
RUN_STAGE = (
    shlex.join(["exec", sys.executable, str(BUNDLE / "workflow" / "scripts" / "run_stage.py")])
    .replace("{", "{{")
    .replace("}", "}}")
    + " {input[0]} {threads} > {log} 2>&1"
)
_CLUSTER_THREADS = 4


def plan_for(workflow: Any) -> Plan:
    """`tailset run` has saved its plan in the working directory; plain snakemake makes one here."""
    os.environ[SCHEDULER_VARIABLE] = str(os.getpid())
    # Snakemake's own merged config reads the ticker ON as True, so the files are read again.
    overrides = dict(workflow.config_settings.config)
    if overrides.pop("planned", False):
        return Plan.load(Path.cwd())
    root = Path(str(overrides.pop("results", "results"))).resolve()
    if not workflow.is_main_process:
        return Plan.load(root)
    named = [overrides.pop("study")] if "study" in overrides else []
    sources = [*named, *workflow.config_settings.configfiles] or ["sample"]
    try:
        plan = Plan(complete(load_study(sources, overrides), str(sources[-1])), root)
        FolderLock(Layout(root))
    except TailsetError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    plan.save()
    return plan


def write_orders(plan: Plan, workflow: Any) -> None:
    if workflow.is_main_process:
        plan.write_orders({rule.name: list(map(str, rule.input[1:])) for rule in workflow.rules})


def threads_for(workflow: Any, parallel: int = 1) -> int:
    """What a job that can keep `parallel` processors busy should reserve.

    With more cores asked for than there are processors, a job reserves its true share of them, so
    that no more work starts than the machine can run.
    """
    # The executor is not known yet while rules are read, but only a cluster's run counts nodes.
    if workflow.resource_settings.nodes or not workflow.is_main_process:
        return min(parallel, _CLUSTER_THREADS)
    cores = int(workflow.resource_settings.cores or 1)
    return min(cores, parallel * max(1, cores // usable_cpus()))


def made_by(workflow: Any, *folders: str) -> list[str]:
    """The outputs of the rules so far: all, or those in the `folders`."""
    outputs = [str(path) for rule in workflow.rules for path in rule.output]
    return [path for path in outputs if not folders or any(map(Path(path).is_relative_to, folders))]


def finish(plan: Plan, config: dict[str, Any], succeeded: bool) -> None:
    """End a plain snakemake run as `tailset run` ends."""
    if not config.get("planned"):
        from tailset.stages.outcome import conclude, failure_of

        layout = Layout(plan.root)
        if succeeded:
            conclude(plan.study, layout)
        else:
            print(f"\nError: {failure_of(layout)}", file=sys.stderr)
