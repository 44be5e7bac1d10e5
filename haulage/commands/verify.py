"""`haulage verify`."""

from collections.abc import Sequence
from typing import Any

from haulage.commands.files import read_file, read_saved_result
from haulage.commands.here import in_this_process, read_files
from haulage.commands.report import aligned, number
from haulage.commands.terminal import Console, printable, write
from solvers.verify.audit import audit


def run(problem_paths: Sequence[str], result_path: str, options: dict[str, Any]) -> bool:
    """Print what the plan and the prices prove, and answer whether the result's claims hold."""
    with in_this_process(Console()):
        result = read_saved_result(result_path)
        problem, _ = read_files([read_file(path) for path in problem_paths], options)
        found = audit(problem, result)

    if found.faults:
        lines = ["The result does not hold.", *found.faults]
    elif found.unchecked:
        lines = ["The result holds as far as it can be checked.", *found.unchecked]
    elif result["status"] in ("infeasible", "unbounded"):
        lines = [f"The result holds: its explanation proves the problem {result['status']}."]
    else:
        lines = ["The result holds."]
    write("\n".join(map(printable, lines)))
    if found.lower_bound is not None or found.upper_bound is not None:
        bounds = {"lower": found.lower_bound, "upper": found.upper_bound}
        write(aligned({f"Recomputed {side} bound": number(b, 15) for side, b in bounds.items()}))
    return not found.faults
