"""A job's problem, from the bytes that are stored for it."""

import json
from typing import NamedTuple

from formats import unpack_problem
from jobs.job import Job
from solvers.model.chain import AnyProblem
from solvers.model.changes import apply_changes
from solvers.model.limits import LOCAL_LIMITS


class StoredProblem(NamedTuple):
    packed: bytes | bytearray
    changes: str | None = None
    """Those that are still to be applied, in JSON."""

    @classmethod
    def of(cls, job: Job, packed: bytearray) -> "StoredProblem":
        """A batch stores its problem once, as it was before any change. A lone job's is changed."""
        return cls(packed, job.changes if job.batch_id else None)

    def unpack(self) -> AnyProblem:
        problem = unpack_problem(self.packed)
        changes = self.changes and json.loads(self.changes)
        return apply_changes(problem, changes, LOCAL_LIMITS) if changes else problem
