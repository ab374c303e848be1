"""Snakemake as `elscreen run` starts it: `python -m MODULE local|cluster ARGUMENTS`."""

import atexit
import gc
import sys
import threading

from elscreen.pipeline.processes import exit_with_parent

if __name__ == "__main__":
    on_cluster = sys.argv.pop(1) == "cluster"
    exit_with_parent(cancel_jobs=on_cluster)
    gc.set_threshold(100_000)  # it is mostly imports, which leave no garbage
    atexit.register(gc.freeze)

    from snakemake.cli import main
    from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

    from elscreen.pipeline.snakemake import events

    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_elscreen", events)
    try:
        main()
    finally:
        # Its scheduler leaves timers behind, for which Python would wait a second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
