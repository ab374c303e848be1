"""Writes the files that follow from the settings model and the pins. A test keeps them in step."""

import json
from pathlib import Path

import yaml

from elscreen.pipeline.settings import Settings
from elscreen.prepare.settings import InputSettings
from elscreen.readers.settings import ReadingSettings

CHECKOUT = Path(__file__).parents[1]
NOTICE = "Written by tools/generate.py."

INTRODUCTION = f"""\
# Settings

<!-- {NOTICE} -->

Give settings in any of these ways. An unknown key or a wrong value stops the run before any job.

| where | how |
|---|---|
| an installed package | `elscreen run --config my.yaml`, overridden by flags and `--set key=value` |
| a checkout | `snakemake --cores 2`, which reads `config.yaml`, overridden by `--configfile my.yaml` and `--config key=value`. Giving `expression`, `samples` or `response` there drops the `covariates` of `config.yaml` |
| your own workflow | the `config` of a Snakemake [module](workflow.md#as-a-module) |

Relative paths start from the current folder. An input named in a file given to `elscreen run`, or
in `config.yaml`, is also looked for beside that file.
"""


def schema() -> str:
    return f"# {NOTICE}\n" + yaml.safe_dump(
        Settings.model_json_schema(), sort_keys=False, allow_unicode=True, width=100
    )


def settings_page() -> str:
    reading = list(ReadingSettings.model_fields)
    inputs = [key for key in InputSettings.model_fields if key not in reading]
    analysis = [key for key in Settings.model_fields if key not in InputSettings.model_fields]
    sections = {"The study": inputs, "The analysis": analysis, "Reading the files": reading}
    lines = [INTRODUCTION]
    for title, keys in sections.items():
        lines += [f"## {title}", "", "| key | default | meaning |", "|---|---|---|"]
        for key in keys:
            field = Settings.model_fields[key]
            shown = json.dumps(field.default).strip('"')
            default = "" if field.default in (None, "", [], {}) else f"`{shown}`"
            lines.append(f"| `{key}` | {default} | {field.description} |")
        lines.append("")
    return "\n".join(lines)


def conda_environment() -> str:
    lines = (CHECKOUT / "requirements" / "run.txt").read_text().splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    dependencies = ["python=3.12", "pip", {"pip": pins}]
    return f"# {NOTICE}\n" + yaml.safe_dump(
        {"channels": ["conda-forge"], "dependencies": dependencies}
    )


FILES = {
    "workflow/config.schema.yaml": schema,
    "docs/config.md": settings_page,
    "envs/elscreen.yaml": conda_environment,
}

if __name__ == "__main__":
    for name, make in FILES.items():
        (CHECKOUT / name).write_text(make(), encoding="utf-8")
