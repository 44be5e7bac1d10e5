"""Running SQLAlchemy's statements straight on the driver.

For a small job, SQLAlchemy's way of executing a statement costs more than the database's work. So
here it only writes the SQL, once for each statement, and rows are plain tuples. A statement that
runs often should therefore be a constant, with a `bindparam` for whatever varies.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

from sqlalchemy import Boolean, ClauseElement, Dialect, Executable, TextClause, text
from sqlalchemy.sql.compiler import SQLCompiler

Row = tuple[Any, ...]
Values = Mapping[str, Any]
Addition = tuple[str, Values]
"""An INSERT that selects from `changed`, a job's row, and its values.

SQLite can parse ON CONFLICT after a SELECT only if that has a WHERE.
"""

_CHANGED = "WITH changed AS (SELECT * FROM jobs WHERE id = :changed) "


class Compiled(NamedTuple):
    sql: str
    constants: Values
    gives_rows: bool
    flags: list[int]
    """The columns of truth values, which SQLite gives as 0 and 1."""


class Compiler:
    """Keeps the SQL of each statement for as long as the statement exists."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect, self.is_sqlite = dialect, dialect.name == "sqlite"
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
        return Compiled(state.statement, constants, bool(columns), flags if self.is_sqlite else [])


class Connection:
    def __init__(self, cursor: Any, compiler: Compiler) -> None:
        self._cursor, self._compiler = cursor, compiler
        self._in_transaction = False

    def execute(self, statement: Executable, values: Values | None = None) -> list[Row]:
        """Returns the statement's rows."""
        values = values or {}
        sql, constants, gives_rows, flags = self._compiler(statement, values)
        self._cursor.execute(sql, {**constants, **values})
        rows: list[Row] = self._cursor.fetchall() if gives_rows else []
        for at in flags:
            rows = [(*row[:at], bool(row[at]), *row[at + 1 :]) for row in rows]
        return rows

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Begin one, unless one is open. After an exception, the pool rolls it back."""
        if self._in_transaction:
            yield
            return
        self._cursor.execute(begin_writing(self._compiler.is_sqlite))
        self._in_transaction = True
        yield
        self._cursor.connection.commit()
        self._in_transaction = False

    def change(self, statement: Executable, values: Values, *additions: Addition) -> Row | None:
        """Write a job's row and, if the statement returns it, all that goes with it.

        PostgreSQL takes all of it as one statement, which saves round trips, if no addition stands
        twice. So their values must have names of their own.
        """
        inserts = tuple(insert for insert, _ in additions)
        if not inserts:
            rows = self.execute(statement, values)
        elif self._compiler.is_sqlite or len(set(inserts)) < len(inserts):
            rows = self._in_turn(statement, values, additions)
        else:
            sql, constants, *_ = self._compiler(statement, values)
            together = {**constants, **values}
            for number, (insert, more) in enumerate(additions):
                sql += f"), added{number} AS ({self._compiler(_text(insert), more).sql}"
                together |= more
            self._cursor.execute(f"WITH changed AS ({sql}) SELECT * FROM changed", together)
            rows = self._cursor.fetchall()
        return rows[0] if rows else None

    def _in_turn(
        self, statement: Executable, values: Values, additions: Sequence[Addition]
    ) -> list[Row]:
        with self.transaction():
            rows = self.execute(statement, values)
            for insert, group in groupby(additions if rows else (), itemgetter(0)):
                many = [{"changed": rows[0][0], **more} for _, more in group]
                self._cursor.executemany(
                    self._compiler(_text(_CHANGED + insert), many[0]).sql, many
                )
        return rows


def begin_writing(is_sqlite: bool) -> str:
    """On SQLite this takes the write lock at once, and so cannot deadlock."""
    return "BEGIN IMMEDIATE" if is_sqlite else "BEGIN"


@cache
def _text(sql: str) -> TextClause:
    return text(sql)
