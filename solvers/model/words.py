"""Places and amounts, as explanations word them."""

from typing import Any

import numpy as np

from solvers.model.arrays import Flags

Explanation = dict[str, Any]

MOST_LISTED = 8


class Places:
    """Some of the places of one side."""

    def __init__(self, chosen: Flags, names: list[str] | None, noun: str) -> None:
        positions = np.flatnonzero(chosen).tolist()
        self.labels = [names[at] for at in positions] if names else positions
        self.count = len(positions)
        self._noun = "" if names else noun + "s" * (self.count != 1) + " "

    def __str__(self) -> str:
        words = [str(each) for each in self.labels[:MOST_LISTED]]
        if self.count > MOST_LISTED:
            words.append(f"{self.count - MOST_LISTED:,} more")
        return self._noun + " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))

    def subject(self, verb: str) -> str:
        """The places at the head of a sentence, and a regular verb that agrees with them."""
        return f"{self.opening()} {verb}{'s' * (self.count == 1)}"

    def opening(self) -> str:
        return str(self).capitalize() if self._noun else str(self)

    @property
    def them(self) -> str:
        return "it" if self.count == 1 else "them"


def figure(value: float) -> str:
    return f"{value + 0.0:.0f}" if value % 1 == 0 and abs(value) < 1e18 else f"{value:.12g}"
