import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers.verify.cheapest import cheapest_sparse

CALLEE = """
from typing import NamedTuple

from solvers import constants
from solvers.compiler.kernel import kernel

NEAR = {near}
UNUSED = {unused}

class Pair(NamedTuple):
    {fields[0]}: int
    {fields[1]}: int

@kernel
def inner(x: int) -> int:
    return x + {literal} + NEAR + constants.FAR + Pair(0, 1000).a
"""
CALLER = """
from solvers.callee import inner
from solvers.compiler.kernel import kernel

@kernel(entry=True)
def outer(x: int) -> int:
    return inner(x)
"""
ASK = "from solvers.caller import outer; print(outer(1), len(outer.compiled.stats.cache_hits))"


@pytest.fixture
def answer_and_hits(tmp_path):
    package = tmp_path / "solvers"
    shutil.copytree(Path(solvers.__file__).with_name("compiler"), package / "compiler")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    environment = os.environ | {"HAULAGE_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_hits(far=0, **changes):
        values = {"literal": 1, "near": 0, "unused": 0, "fields": "ab"} | changes
        (package / "callee.py").write_text(CALLEE.format(**values))
        (package / "constants.py").write_text(f"FAR = {far}")
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return answer_and_hits


def test_a_damaged_or_unwritable_cache_is_compiled_again(answer_and_hits, tmp_path):
    assert answer_and_hits() == ["2", "0"]
    for ending, damage in (("nbi", lambda _: b""), ("nbc", lambda whole: whole[:-99] + bytes(99))):
        (file,) = tmp_path.glob(f"cache/*/*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
        assert answer_and_hits() == ["2", "0"]
    assert answer_and_hits() == ["2", "1"]
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()  # Not even root can make a folder in a file.
    assert answer_and_hits() == ["2", "0"]


def test_a_cached_kernel_is_compiled_again_just_when_what_it_uses_changes(answer_and_hits):
    assert answer_and_hits() == ["2", "0"]
    assert answer_and_hits(unused=1) == ["2", "1"]
    assert answer_and_hits(literal=5) == ["6", "0"]
    assert answer_and_hits(near=10) == ["12", "0"]
    assert answer_and_hits(far=100) == ["102", "0"]
    assert answer_and_hits(fields="ba") == ["1002", "0"]


def test_an_array_of_another_type_is_an_error_and_not_a_second_compilation():
    with pytest.raises(TypeError):
        cheapest_sparse(np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
