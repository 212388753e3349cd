"""Prints the keys in the spec of each rule that a study needs, as JSON. It runs no job.

    python -P tests/workflow/declared_specs.py SNAKEFILE STUDY RESULTS

Snakemake keeps global state, so each reading of a Snakefile needs a process of its own.
"""

import io
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings


def declared_keys(snakefile, study, results):
    config = ConfigSettings(config={"study": study, "results": results})
    with SnakemakeApi() as api:
        workflow = api.workflow(ResourceSettings(cores=1), config, snakefile=Path(snakefile))
        with redirect_stdout(io.StringIO()):
            workflow.dag().printd3dag()
        jobs = [job for job in workflow._workflow.dag.jobs if job.name != "all"]
        specs = {job.name: json.loads(Path(job.input.spec).read_text()) for job in jobs}
    return {rule: list(spec["spec"]["settings"]) for rule, spec in specs.items()}


if __name__ == "__main__":
    print(json.dumps(declared_keys(*sys.argv[1:])))
