"""Celery workers: claim a job, solve it, report."""
