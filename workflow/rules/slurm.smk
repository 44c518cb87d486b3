# On Slurm without accounting, jobs are watched with squeue, and are submitted with no account.

from shiftrom.study.slurm import adapt_to_accounting


onstart:
    if message := adapt_to_accounting(workflow.executor_settings):
        logger.warning(message)
