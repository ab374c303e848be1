"""A job: `python -m elscreen.pipeline STEP --ARGUMENT VALUE`."""

import os
import sys

from elscreen.pipeline.forkserver.client import hand_over
from elscreen.pipeline.processes import exit_with_parent

exit_with_parent()
if (succeeded := hand_over()) is None:
    from elscreen.pipeline.job import run_job

    run_job(*sys.argv[1:])
# Every file is closed, and unloading the libraries would take a while.
os._exit(1 if succeeded is False else 0)
