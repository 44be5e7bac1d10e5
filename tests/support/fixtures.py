"""Fixtures that any test may ask for. Their servers are started on first use."""

import pytest

KEYS = {"sales": "secret-of-sales", "depot": "secret-of-depot"}
API_KEYS = ",".join(f"{name}:{secret}" for name, secret in KEYS.items())


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """`haulage serve` without keys, shared: it has a `url`, an `api`, and others' jobs."""
    from tests.support.service import Serve

    with Serve(tmp_path_factory.mktemp("served"), workers=2) as serve:
        yield serve


@pytest.fixture(scope="session")
def served_with_keys(tmp_path_factory):
    """The same with `KEYS`. Its own `api` sends none."""
    from tests.support.service import Serve

    with Serve(tmp_path_factory.mktemp("keyed"), workers=2, api_keys=API_KEYS) as serve:
        yield serve


@pytest.fixture(scope="session")
def served_on_postgres(tmp_path_factory, postgres):
    """The same as `served`, with PostgreSQL in place of SQLite."""
    from tests.support.service import Serve

    folder = tmp_path_factory.mktemp("postgres")
    with Serve(folder, workers=2, database_url=postgres.new_database()) as serve:
        yield serve


@pytest.fixture(scope="session")
def postgres():
    from tests.support.servers import Postgres, postgres_programs

    if postgres_programs() is None:
        pytest.skip("PostgreSQL's server is not installed, so only SQLite was tested.")
    server = Postgres()
    yield server
    server.close()


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """A function that makes an empty database, and gives its URL. Tests run for each kind."""
    if request.param == "sqlite":
        return lambda: f"sqlite:///{tmp_path_factory.mktemp('database')}/jobs.db"
    return request.getfixturevalue("postgres").new_database


@pytest.fixture
def database_url(new_database):
    return new_database()
