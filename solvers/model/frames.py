"""What a data frame holds in a supply chain's tables, as plain data."""

import datetime
from typing import Any

import numpy as np


def without_blanks(column: Any) -> Any:
    """A data frame's column, with `None` for each missing value."""
    blank = np.asarray(column.isna()) if hasattr(column, "isna") else np.zeros(1, bool)
    return np.where(blank, np.array(None), np.array(column, object)) if blank.any() else column


def date_as_name(date: datetime.date) -> str:
    return date.isoformat().removesuffix("T00:00:00")
