"""Running SQLAlchemy's statements straight on the driver.

For a small job, SQLAlchemy's way of executing a statement costs more than the database's work. So
here it only writes the SQL, once for each statement, and rows are plain tuples. A statement that
runs often should therefore be a constant, with a `bindparam` for whatever varies.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

from sqlalchemy import Boolean, ClauseElement, Dialect, Executable
from sqlalchemy.sql.compiler import SQLCompiler

Row = tuple[Any, ...]
Values = Mapping[str, Any]


class Compiled(NamedTuple):
    sql: str
    constants: Values
    gives_rows: bool
    flags: list[int]
    """The columns of truth values, where the driver gives those as 0 and 1."""


class Compiler:
    """Keeps the SQL of each statement for as long as the statement exists."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._known: WeakKeyDictionary[Executable, dict[tuple[str, ...], Compiled]]
        self._known = WeakKeyDictionary()

    def __call__(self, statement: Executable, values: Values) -> Compiled:
        """An INSERT or an UPDATE also sets the columns that `values` names."""
        forms, names = self._known.setdefault(statement, {}), tuple(values)
        if names not in forms:
            forms[names] = self._compile(statement, values)
        return forms[names]

    def _compile(self, statement: Executable, values: Values) -> Compiled:
        dialect = self._dialect
        draft = cast(ClauseElement, statement).compile(dialect=dialect, column_keys=list(values))
        state = cast(SQLCompiler, draft).construct_expanded_state(dict(values))
        constants = {name: value for name, value in state.parameters.items() if name not in values}
        columns = list(getattr(statement, "exported_columns", ()))
        flags = [at for at, column in enumerate(columns) if isinstance(column.type, Boolean)]
        native = dialect.supports_native_boolean
        return Compiled(state.statement, constants, bool(columns), [] if native else flags)


class Connection:
    def __init__(self, cursor: Any, compiler: Compiler) -> None:
        self._cursor, self._compiler = cursor, compiler

    def execute(self, statement: Executable, values: Values | None = None) -> list[Row]:
        """Returns the statement's rows."""
        values = values or {}
        sql, constants, gives_rows, flags = self._compiler(statement, values)
        self._cursor.execute(sql, {**constants, **values})
        rows: list[Row] = self._cursor.fetchall() if gives_rows else []
        for at in flags:
            rows = [(*row[:at], bool(row[at]), *row[at + 1 :]) for row in rows]
        return rows

    def execute_each(self, statement: Executable, many: Sequence[Values]) -> None:
        if len(many) == 1:  # The driver's way with several is slow to set up.
            self.execute(statement, many[0])
        elif many:
            sql, constants, *_ = self._compiler(statement, many[0])
            self._cursor.executemany(sql, [{**constants, **values} for values in many])

    def commit(self) -> None:
        self._cursor.connection.commit()
