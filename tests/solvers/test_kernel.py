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
from solvers.kernel import kernel

@kernel
def inner(x: int) -> int:
    return x + {step}
"""
CALLER = """
from solvers.callee import inner
from solvers.kernel import kernel

@kernel(entry=True)
def outer(x: int) -> int:
    return inner(x)
"""
ASK = "from solvers.caller import outer; print(outer(1), len(outer.compiled.stats.cache_hits))"


def test_a_cached_kernel_is_compiled_again_when_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "solvers"
    package.mkdir()
    for name in ("__init__.py", "kernel.py", "kernel_cache.py"):
        shutil.copy(Path(solvers.__file__).with_name(name), package)
    (package / "caller.py").write_text(CALLER)
    environment = os.environ | {"HAULAGE_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_hits(step):
        (package / "callee.py").write_text(CALLEE.format(step=step))
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_hits(1) == ["2", "0"]
    assert answer_and_hits(1) == ["2", "1"]
    assert answer_and_hits(5) == ["6", "0"]


def test_an_array_of_another_type_is_an_error_and_not_a_second_compilation():
    with pytest.raises(TypeError):
        cheapest_sparse(np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
