"""Fixtures that any test may ask for. Their servers are started on first use."""

import pytest

KEYS = {"ann": "secret-of-ann", "bob": "secret-of-bob"}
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
def postgres():
    from tests.support.servers import Postgres

    server = Postgres()
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/jobs.db"
    return request.getfixturevalue("postgres").new_database()
