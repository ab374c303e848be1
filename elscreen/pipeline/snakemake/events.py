"""A logger plugin, through which Snakemake tells `elscreen run` what its jobs are doing."""

import json
import os
from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from elscreen.pipeline.processes import EVENT_PREFIX

_LONGEST_TEXT = 600  # a line that is short enough is never mixed with another in the pipe


class LogHandler(LogHandlerBase):
    """Prints a line of JSON for each start, end and failure, beside Snakemake's own log."""

    writes_to_stream = writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True

    def emit(self, record: LogRecord) -> None:
        said = vars(record)
        job = {"rule": said.get("rule_name"), "text": (said.get("rule_msg") or "")[:_LONGEST_TEXT]}
        match said.get("event"):
            case LogEvent.JOB_INFO:
                analysis = said["wildcards"].get("analysis", "")
                event = job | {"kind": "started", "id": said["jobid"], "analysis": analysis}
            case LogEvent.JOB_FINISHED:
                event = {"kind": "finished", "id": said["job_id"]}
            case LogEvent.JOB_ERROR:
                event = job | {"kind": "failed"}
            case LogEvent.ERROR:
                event = {"kind": "error", "text": record.getMessage()[-_LONGEST_TEXT:]}
            case _:
                return
        os.write(1, f"{EVENT_PREFIX}{json.dumps(event)}\n".encode())
