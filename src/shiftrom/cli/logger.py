"""Snakemake, with a logger plugin that sends its progress to the command that started it.

    python -m shiftrom.cli.logger --logger shiftrom [Snakemake's arguments]

Snakemake finds a plugin by itself only if that is a package of its own, which it then imports in every
workflow on the machine. So this one is registered for this process alone.
"""

import logging
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from ..study.workflow.records import JobCount, JobNote, Planned, Started, send


class LogHandler(LogHandlerBase):
    """It works beside Snakemake's own handler, and sees all events even with `--quiet`."""

    writes_to_stream = False
    writes_to_file = False
    has_filter = True
    has_formatter = True
    needs_rulegraph = False

    def __post_init__(self) -> None:
        self.running: dict[int, str] = {}  # the rule of each job, by its number
        self.done = self.total = 0

    def emit(self, record: logging.LogRecord) -> None:
        fields: dict[str, Any] = vars(record)
        match fields.get("event"):
            case LogEvent.WORKFLOW_STARTED:
                send(Started())
            case LogEvent.RUN_INFO:
                jobs = dict(fields["stats"])
                self.total = jobs.pop("total")
                send(Planned(list(jobs)))
            case LogEvent.JOB_INFO if fields["output"]:  # a rule with no output only names a target
                self.running[fields["jobid"]] = fields["rule_name"]
                self._count()
            case LogEvent.JOB_FINISHED:
                self.running.pop(fields["job_id"], None)
            case LogEvent.JOB_ERROR:
                self.running.pop(fields["jobid"], None)
            case LogEvent.PROGRESS:
                self.done, self.total = fields["done"], fields["total"]
                if self.running or self.done == self.total:  # or else, when the next job starts
                    self._count()
            case None if record.levelno == logging.WARNING:
                send(JobNote("Snakemake", "Snakemake", "warning", record.getMessage()))

    def _count(self) -> None:
        send(JobCount(self.done, self.total, list(dict.fromkeys(self.running.values()))))


if __name__ == "__main__":
    from snakemake.cli import main

    registry = LoggerPluginRegistry()
    registry.register_plugin(f"{registry.module_prefix}shiftrom", sys.modules[__name__])
    sys.argv[0] = "snakemake"  # which its messages call it
    main()
