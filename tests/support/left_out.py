"""A plugin that says which tests were left out, and why. In CI, only Docker's may be."""

import os
from collections import Counter

import pytest

MAY_BE_LEFT_OUT = "tests/deployment/test_compose_engine.py"


def _forbid_skip(report):
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and os.environ.get("CI") and not report.nodeid.startswith(MAY_BE_LEFT_OUT):
        report.outcome = "failed"
        report.longrepr = f"In CI this may not be left out. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    for reason, count in Counter(report.longrepr[2] for report in skipped).items():
        reason = reason.removeprefix("Skipped: ")
        terminalreporter.write_line(
            f"Left out {count} test{'s' * (count > 1)}: {reason}", yellow=True
        )
