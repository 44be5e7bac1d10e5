"""How the build rewrites the names of modules, and what it refuses."""

import tomllib

import pytest

from hatch_build import Relocation, Unmovable, private_modules
from tests.support.processes import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
HOOK = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["hooks"]["custom"]


def rewritten(source):
    modules = private_modules(ROOT, HOOK["packages"])
    return Relocation(source.encode(), "file.py", modules).rewritten().decode()


@pytest.mark.parametrize(
    "wanted",
    [
        "from haulage.jobs import schema",
        "if x:\r\n    from haulage.solvers.model.notes import (\r\n  invalid,\r\n)\r\n",
        "import os, haulage.solvers.engine.auto as auto",
        "x = {'é': 'haulage.solvers.engine.auto:begin', 2: \"haulage.service.submission\"}",
        "x = f'haulage.solvers.algorithms.{family}:begin'",
        "x = (\n    'haulage.solvers.algorithms.'\n    'piecewise:begin'\n)",
    ],
)
def test_imports_and_strings_are_moved(wanted):
    assert rewritten(wanted.replace("haulage.", "")) == wanted


def test_a_package_keeps_its_local_name():
    assert rewritten("import formats, os") == "import haulage.formats as formats, os"


@pytest.mark.parametrize(
    "source",
    [
        "from .jobs import x; from celery.worker import y; import jobsite",
        "x = ForeignKey('jobs.id'), 'jobs', 'worker.log', 'v1/jobs', f'{n} jobs.'",
        "x = 'haulage.solve', getLogger('haulage.jobs'), f'{jobs.queue}'",
        "'''See solvers.engine.auto.'''  # from jobs import schema",
    ],
)
def test_what_only_looks_like_a_module_stays(source):
    assert rewritten(source) == source


@pytest.mark.parametrize(
    "source",
    [
        "import solvers.engine",
        "x = 'solvers.' + name",
        "x = f'solvers.{name}'",
        "x = 'formats:read_request'",
        "importlib.import_module('solvers')",
        "run([python, '-c', 'import service.offload'])",
        "run([python, '-c', 'from jobs import schema'])",
        "run([python, '-m', 'worker'])",
        "log = logging.getLogger(__name__)",
    ],
)
def test_what_would_differ_in_the_wheel_stops_the_build(source):
    with pytest.raises(Unmovable, match=r"^file\.py:2: "):
        rewritten(f"\n{source}")


def test_every_package_is_in_the_wheel_and_in_the_image():
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"tests", "benchmarks"}
    assert packages == {"haulage", *HOOK["packages"]}
    let_in = {line.removeprefix("!") for line in (ROOT / ".dockerignore").read_text().split()}
    assert let_in >= {*packages, *HOOK["data"], "hatch_build.py"}
