"""Everything that the rules read of Snakemake beyond its documented interface.

Nothing is replaced or changed. Where a name is gone, each function answers so that the run takes a
plainer way to the same result. pyproject.toml bounds Snakemake to the major version tested.
"""

from operator import attrgetter
from pathlib import Path
from typing import Any


def _read(workflow: Any, name: str, otherwise: Any) -> Any:
    try:
        return attrgetter(name)(workflow)
    except AttributeError:
        return otherwise


def is_module(workflow: Any) -> bool:
    """If unknown, yes: the final files are then declared as outputs, which suits both uses."""
    return not _read(workflow, "modifier.is_main_snakefile", lambda: False)()


def placed(workflow: Any, path: str) -> str:
    """Where a module's `prefix` or `replace_prefix` puts a path. If unknown, where it is."""
    return str(_read(workflow, "modifier.path_modifier.replace_prefix", str)(path))


def uses_conda(workflow: Any) -> bool:
    """If unknown, no: jobs then run in the Python that runs Snakemake."""
    methods = _read(workflow, "deployment_settings.deployment_method", ())
    return any("conda" in str(method).lower() for method in methods)


def runs_jobs_locally(workflow: Any) -> bool:
    """If unknown, no: each job then loads the libraries itself."""
    return bool(_read(workflow, "local_exec", False))


def submits_to_slurm(workflow: Any) -> bool:
    """If unknown, no: the plugin then reads jobs' states without our wrappers."""
    settings = _read(workflow, "executor_settings", None)
    return type(settings).__module__ == "snakemake_executor_plugin_slurm"


def config_as_given(workflow: Any) -> tuple[list[Path], list[str]]:
    """The files of --configfile and the words of --config. If unknown, none."""
    files, words = (
        _read(workflow, f"config_settings.{n}", ()) for n in ("configfiles", "config_args")
    )
    return list(files or ()), list(words or ())
