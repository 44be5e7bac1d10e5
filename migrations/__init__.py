"""Alembic migrations, numbered in order. A released one is never edited.

On SQLite, never rebuild the table `jobs` (as `batch_alter_table` may): dropping the old copy would
erase each job's problem and result with it.
"""
