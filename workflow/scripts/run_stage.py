"""Every rule's command: run_stage.py THREADS input.NAME=PATH... output.NAME=PATH...

The input `spec` names the module of tailset.stages that does the work.
"""

import os
import sys

from tailset.runner.command import execute

if __name__ == "__main__":
    exit_code = execute(sys.argv[1:])
    sys.stderr.flush()
    # Everything is on disk by now. Taking pandas and Numba apart would add a fifth to a short job.
    os._exit(exit_code)
