"""What this process may use."""

import os

#: Names the Snakemake process, whose direct children the jobs are.
SCHEDULER_VARIABLE = "TAILSET_SCHEDULER"
#: The address of the fork server; or `off`, to start none.
SERVER_VARIABLE = "TAILSET_FORK_SERVER"


def usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
