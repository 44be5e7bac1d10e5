"""A problem's sources, destinations or nodes, in the order that their labels give."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from haulage.objects.recognition import is_pandas
from haulage.objects.values import is_nan
from solvers.model.arrays import Ints
from solvers.model.notes import InputError, invalid
from solvers.model.validation.values import suggestion


class Labels(NamedTuple):
    """Those of one object along one side. `keys` is `None` where it goes by position."""

    pointer: str
    keys: list[Any] | None
    partial: bool = False
    """It may leave places out, as a dict of the open routes does."""
    counted: bool = False
    """It has pandas' default labels, 0 to n − 1."""

    @property
    def are_numbers(self) -> bool:
        return self.keys is not None and all(isinstance(key, Integral) for key in self.keys)


class Line(NamedTuple):
    """A value for each place."""

    labels: Labels
    values: Any


def labels_of(keys: Any, pointer: str, partial: bool = False) -> Labels:
    keys = keys.tolist() if hasattr(keys, "tolist") else list(keys)
    if any(key is None or is_nan(key) for key in keys):
        raise invalid(pointer, "unmatched_label", "This has a blank label, which names no place.")
    labels = Labels(pointer, keys, partial)
    if not partial and labels.are_numbers and keys == list(range(len(keys))):
        return Labels(pointer, None, counted=True)
    return labels


class Side:
    def __init__(self, noun: str, names: Any) -> None:
        self._noun, self._names = noun, names
        self._noted: list[Labels] = []
        self._position: dict[str, int] = {}
        """Of each label, as text."""
        self._row: dict[str, int] = {}
        """Likewise, for whole numbers that count the rows of a frame and name nothing."""
        self.named_by_numbers = False
        self.count: int | None = None
        """How many places there are, where labels say so."""

    def note(self, labels: Labels) -> None:
        self._noted.append(labels)

    def settle(self) -> list[str] | None:
        """Choose the order of the places. Returns their names, if the labels give any."""
        labelled = [each for each in self._noted if each.keys is not None]
        if self._names is not None:
            return self._follow_names(labelled)
        if not labelled:
            return None
        numbers = sorted({key for each in labelled if each.are_numbers for key in each.keys or ()})
        by_position = any(each.counted for each in self._noted) or all(
            each.partial for each in labelled
        )
        if (
            all(each.are_numbers for each in labelled)
            and by_position
            and numbers == list(range(len(numbers)))
        ):
            self._take_order(numbers)
            return None
        whole = [each for each in labelled if not each.partial]
        keys = whole[0].keys if whole else [key for each in labelled for key in each.keys or ()]
        self._take_order(keys or ())
        self.named_by_numbers = all(each.are_numbers for each in labelled)
        self._refuse_doubt(whole)
        return list(self._position)

    def _take_order(self, keys: Any) -> None:
        self._position = {key: at for at, key in enumerate(dict.fromkeys(map(str, keys)))}
        self.count = len(self._position)

    def _follow_names(self, labelled: list[Labels]) -> list[str] | None:
        if isinstance(self._names, str) or not hasattr(self._names, "__iter__"):
            return None
        names = list(self._names)
        if is_labels := hasattr(self._names, "to_numpy") and all(
            isinstance(name, Integral) for name in names
        ):
            names, self.named_by_numbers = list(map(str, names)), True
        self._position = {str(name): at for at, name in enumerate(names)}
        self.count = len(names)
        # The columns of one filtered or sorted frame share its row numbers, which are no names.
        if is_pandas(self._names):
            self._row = {str(key): at for at, key in enumerate(self._names.index)}
            self._refuse_unsorted_columns()
        elif rows := [e for e in labelled if e.are_numbers and not self._knows(e)]:
            keys, count = rows[0].keys or [], len(names)
            if (
                all(each.keys == keys for each in rows)
                and len(keys) == count
                and not rows[0].partial
            ):
                self._row = {str(key): at for at, key in enumerate(keys)}
            elif all(0 <= key < count for each in rows for key in each.keys or ()):
                self._row = {str(at): at for at in range(count)}
        return names if is_labels else None

    def _refuse_unsorted_columns(self) -> None:
        """Beside names from a sorted frame, default labels may be its rows or new positions."""
        counted = next((each for each in self._noted if each.counted), None)
        rows = list(map(str, range(len(self._row))))
        if counted and list(self._row) != rows and self._row.keys() == set(rows):
            message = (
                f"This has the default labels, and '{self._noun}s' has them in another order. "
                "Sort both alike, or give the names as a list."
            )
            raise invalid(counted.pointer, "ambiguous_order", message)

    def _knows(self, labels: Labels) -> bool:
        return all(str(key) in self._position for key in labels.keys or ())

    def _refuse_doubt(self, whole: list[Labels]) -> None:
        """A list goes by position, which needs one order that all the labels agree on."""
        unlabelled = next((each for each in self._noted if each.keys is None), None)
        order = list(self._position)
        other = next((each for each in whole if list(map(str, each.keys or ())) != order), None)
        if unlabelled and other:
            self.positions(other)
            message = (
                f"This has no labels, and {whole[0].pointer} and {other.pointer} have their "
                f"{self._noun}s in different orders. Label it, or give '{self._noun}s'."
            )
            raise invalid(unlabelled.pointer, "ambiguous_order", message)

    def positions(self, labels: Labels, may_lack: bool = False) -> Ints | None:
        """Where each of an object's labels stands; `None` if it goes by position."""
        if labels.keys is None:
            return None
        keys = list(map(str, labels.keys))
        is_rows = self._row and all(key in self._row for key in keys)
        if is_rows and self._knows(labels) and any(self._row[k] != self._position[k] for k in keys):
            is_rows = is_pandas(self._names) and keys == list(self._row)
        known = self._row if is_rows else self._position
        if (unknown := next((key for key in keys if key not in known), None)) is not None:
            fault = f"has the label {unknown[:60]!r}, which is no {self._noun}."
            raise self._unmatched(labels, f"{fault} {suggestion(unknown, known)}")
        positions = np.array([known[key] for key in keys], np.int64)
        times = np.bincount(positions, minlength=self.count or 0)
        if (times > 1).any():
            twice = keys[int((times[positions] > 1).argmax())]
            raise self._unmatched(labels, f"has the label {twice[:60]!r} more than once.")
        if not (labels.partial or may_lack) and (times == 0).any():
            lacking = next((key for key, at in self._position.items() if times[at] == 0), "")
            raise self._unmatched(labels, f"has nothing for the {self._noun} {lacking[:60]!r}.")
        return positions

    def _unmatched(self, labels: Labels, fault: str) -> InputError:
        return invalid(labels.pointer, "unmatched_label", f"This {fault}")

    def in_order(self, line: Line, may_lack: bool = False) -> Any:
        """The values by position. With `may_lack`, a place that a dict leaves out gets `None`."""
        may_lack = may_lack and isinstance(line.values, list)
        if (positions := self.positions(line.labels, may_lack)) is None:
            return line.values
        if isinstance(line.values, np.ndarray):
            return line.values[np.argsort(positions)]
        placed = dict(zip(positions.tolist(), line.values, strict=True))
        return [placed.get(at) for at in range(self.count or 0)]

    def name(self, position: int) -> str:
        """A place, for a message."""
        return next((repr(k) for k, at in self._position.items() if at == position), str(position))

    def places(self, column: Any) -> Any:
        """A table's column of places. Where whole numbers name the places, they are those names."""
        if not self.named_by_numbers or not hasattr(column, "__iter__"):
            return column
        places = column.tolist() if hasattr(column, "tolist") else column
        names = [str(int(p) if isinstance(p, float) and p.is_integer() else p) for p in places]
        return names if all(name in self._position for name in names) else column
