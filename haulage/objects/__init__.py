"""From Python's own objects to the lists and arrays of a problem, for `solve` and `Client` alike.

Whatever has labels is aligned by them, and gives the places their names.
"""

from collections.abc import Mapping
from typing import Any

from haulage.objects.recognition import is_plain


def plain_problem(problem: Any) -> Any:
    """What is not understood is left as it is, for validation to refuse. Raises `InputError`."""
    if not isinstance(problem, Mapping) or all(map(is_plain, problem.values())):
        return problem
    from haulage.objects.alignment import aligned  # A client of plain lists never loads this.

    return aligned(problem)
