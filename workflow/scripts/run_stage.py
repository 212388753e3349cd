"""Every rule's command: run_stage.py ORDER THREADS. The stages are in tailset.stages."""

import os
import sys
from pathlib import Path

from tailset.stages.execution import execute

if __name__ == "__main__":
    exit_code = execute(Path(sys.argv[1]), int(sys.argv[2]))
    sys.stderr.flush()
    # Everything is on disk by now. Taking pandas and Numba apart would add a fifth to a short job.
    os._exit(exit_code)
