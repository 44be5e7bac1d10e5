import json

import pytest
from click.testing import CliRunner

from haulage.cli import main
from tests.support.cases import QI
from tests.support.planning import CUT_OFF, PIPES, SHOPS, SHOPS_SHEET


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a few problems in it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HAULAGE_API_KEY", raising=False)
    for name, problem in {"shops": SHOPS, "qi": QI, "pipes": PIPES, "cut-off": CUT_OFF}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(problem))
    (tmp_path / "shops.csv").write_text(SHOPS_SHEET)
    return tmp_path


@pytest.fixture
def run(folder):
    """Run a command line in this process, and check its exit code."""

    def run(line, exits=0, **options):
        done = CliRunner().invoke(main, line, catch_exceptions=False, **options)
        assert done.exit_code == exits, done.output
        return done

    return run
