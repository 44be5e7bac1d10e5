"""Transportation and network flow solving, with a plan and proved bounds at any moment.

The names in `__all__` are the whole public surface. Each is imported when it is first used, so that
the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from haulage.batch import Batch
    from haulage.client import Client
    from haulage.errors import Error, InputError, ServiceError
    from haulage.job import Job
    from haulage.local import solve, verify
    from haulage.reading import read
    from haulage.result import Result

__all__ = [
    "Batch",
    "Client",
    "Error",
    "InputError",
    "Job",
    "Result",
    "ServiceError",
    "read",
    "solve",
    "verify",
]

_HOMES = {
    "Batch": "batch",
    "Client": "client",
    "Error": "errors",
    "InputError": "errors",
    "Job": "job",
    "Result": "result",
    "ServiceError": "errors",
    "read": "reading",
    "solve": "local",
    "verify": "local",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'haulage' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"haulage.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
