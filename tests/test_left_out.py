"""A run without PostgreSQL, of two tests that are each run on both databases."""

import os
import subprocess
import sys

import pytest

from tests.support.processes import PATIENCE, ROOT

WITHOUT_POSTGRESQL = """
import sys, pytest, tests.support.servers as servers
servers.postgres_programs = lambda: None
sys.exit(pytest.main(sys.argv[1:]))
"""


@pytest.mark.parametrize(
    ("ci", "code", "words"),
    [
        ("", 0, "Left out 2 tests: PostgreSQL's server is not installed"),
        ("true", 1, "In CI this may not be left out"),
    ],
)
def test_a_missing_server_is_said_plainly_and_fails_only_in_ci(ci, code, words, tmp_path):
    options = ["tests/jobs/test_store.py", "-k", "idempotency or repeated", "--basetemp", tmp_path]
    command = [sys.executable, "-c", WITHOUT_POSTGRESQL, *options, "-p", "no:cacheprovider"]
    details = {"cwd": ROOT, "env": os.environ | {"CI": ci}, "timeout": PATIENCE, "text": True}
    run = subprocess.run(command, capture_output=True, **details)
    assert run.returncode == code, run.stdout
    assert words in run.stdout and "2 passed" in run.stdout
