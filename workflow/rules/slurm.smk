# On Slurm without accounting, jobs are watched with squeue.

from shiftrom.study.workflow.snakefile import adapt_to_accounting


onstart:
    if message := adapt_to_accounting(workflow.executor_settings):
        logger.warning(message)
