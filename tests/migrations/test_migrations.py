"""stored/ has rows as each revision stored them: an ended job, a running one and a queued one.

Those files are never edited. A new revision adds its own.
"""

import base64
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sql
from alembic.autogenerate import compare_metadata
from alembic.command import upgrade
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from jobs import schema
from jobs.database import Database
from jobs.settings import Settings, SetupError
from jobs.tables import REVISION, metadata
from tests.support.cases import CASES
from tests.support.processes import run_haulage
from tests.support.service import (
    Cluster,
    Serve,
    check_never_looser,
    check_verified,
    checked,
    refused,
)

SCRIPTS = ScriptDirectory.from_config(schema.alembic_config())
REVISIONS = [script.revision for script in SCRIPTS.walk_revisions()]

LATER = f"""
import sqlalchemy as sql
from alembic import op

revision, down_revision = "9999", "{REVISION}"

def upgrade():
    op.add_column("jobs", sql.Column("colour", sql.Text))
    op.execute("UPDATE jobs SET colour = name")
"""


@pytest.fixture
def database(database_url):
    with closing(Database(Settings(database_url))) as database:
        yield database


def fill(database, revision):
    stored = json.loads((Path(__file__).parent / "stored" / f"{revision}.json").read_text())
    for blob in [*stored["blobs"], *stored.get("batch_blobs", ())]:
        blob["data"] = base64.b64decode(blob["data"])
    with database.transaction() as connection:
        upgrade(schema.alembic_config(connection), revision)
        for name, rows in stored.items():
            table = sql.Table(name, sql.MetaData(), autoload_with=connection)
            connection.execute(table.insert(), rows)


def contents(database):
    database.close()  # A statement that was prepared knows only the old columns.
    with database.connect() as connection:
        tables = (schema.VERSION_TABLE, *metadata.tables)
        return {name: set(connection.exec_driver_sql(f"SELECT * FROM {name}")) for name in tables}


def test_the_migrations_make_the_tables_of_the_models(database_url, database):
    assert SCRIPTS.get_heads() == [REVISION]
    with ThreadPoolExecutor(3) as pool:
        runs = pool.map(lambda _: run_haulage("migrate", database_url=database_url), range(3))
    assert sorted(run.stdout + run.stderr for run in runs) == [
        *["The database is up to date.\n"] * 2,
        "The database was upgraded.\n",
    ]
    with database.connect() as connection:
        options = {"version_table": schema.VERSION_TABLE, "compare_server_default": True}
        assert (
            compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []
        )


@pytest.mark.parametrize("revision", REVISIONS)
def test_the_jobs_of_each_revision_are_served_and_finished(
    database_url, database, revision, tmp_path
):
    fill(database, revision)
    with Serve(tmp_path, database_url=database_url) as serve:
        api = serve.api
        jobs = [api.ended(job["id"]) for job in checked(api.get("/v1/jobs"))["jobs"]]
        assert [job["attempts"] for job in jobs] == [1, 2, 1]
        for job in jobs:
            problem, _, objective = CASES[job["name"]]
            assert job["objective"] == pytest.approx(objective)
            check_verified(problem, api.job(job["id"], "result"))
            check_never_looser(api.job(job["id"], "bounds")["points"])
        assert api.metrics()['haulage_jobs_ended_total{status="completed"}'] == 3
        assert api.solve(None, warm_start=jobs[-1]["id"])["status"] == "optimal"
        dearer = [{"changes": [{"field": "cost", "scale": 2}]}]
        (job,) = api.batch_ended(api.batch(None, dearer, warm_start=jobs[-1]["id"]))["jobs"]
        assert api.job(job["id"], "comparison")["objective"] == pytest.approx(
            {"before": 153.675, "after": 307.35}
        )


def test_processes_of_the_first_release_can_write_to_the_upgraded_tables(database_url, database):
    fill(database, "0001")
    with database.connect() as connection:
        old = sql.Table("jobs", sql.MetaData(), autoload_with=connection)
        rows = connection.execute(old.select().order_by(old.c.id)).all()
    assert schema.migrate(Settings(database_url))
    with database.connect() as connection:
        assert connection.execute(old.select().order_by(old.c.id)).all() == rows
        connection.execute(old.insert(), rows[-1]._asdict() | {"id": "f" * 32})
        added = connection.execute(metadata.tables["jobs"].select()).all()
    assert {(row.compare_with_mean, row.changes, row.batch_id) for row in added} == {
        (False, None, None)
    }


def test_a_request_to_the_first_release_can_be_repeated(database_url, database, tmp_path):
    """Its digest was of the options, here none, and of the problem as that release packed it."""
    fill(database, "0001")
    with database.connect() as connection:
        query = "SELECT job_id, data FROM blobs WHERE role = 'problem' ORDER BY job_id"
        job_id, packed = connection.exec_driver_sql(query).first()
        digest = hashlib.sha256(b"[]" + packed).hexdigest()
        keyed = f"idempotency_key = 'k', request_digest = '{digest}'"
        connection.exec_driver_sql(f"UPDATE jobs SET {keyed} WHERE id = '{job_id}'")
    problem, key = CASES["dantzig"][0], {"Idempotency-Key": "k"}
    with Cluster(tmp_path, database_url, api_processes=1) as cluster, cluster.start_api() as api:
        assert checked(api.post("/v1/jobs", json=problem, headers=key))["id"] == job_id
        for other in ({"problem": problem, "name": "other"}, problem | {"supply": [400, 600]}):
            response = api.post("/v1/jobs", json=other, headers=key)
            assert refused(response, 422)["code"] == "idempotency_conflict"


def test_a_later_migration_is_made_whole_or_not_at_all(
    database_url, database, tmp_path, monkeypatch
):
    fill(database, REVISION)
    before, settings, usual = contents(database), Settings(database_url), schema.alembic_config

    def with_later(connection):
        config = usual(connection)
        config.set_main_option("path_separator", "newline")
        config.set_main_option("version_locations", f"{SCRIPTS.versions}\n{tmp_path}")
        return config

    monkeypatch.setattr(schema, "alembic_config", with_later)
    monkeypatch.setattr(schema, "REVISION", "9999")
    with pytest.raises(SetupError, match="haulage migrate"):
        schema.check_schema(settings)

    (tmp_path / "later.py").write_text(f"{LATER}    raise ZeroDivisionError\n")
    with pytest.raises(ZeroDivisionError):
        schema.migrate(settings)
    assert contents(database) == before

    (tmp_path / "later.py").write_text(LATER)
    assert schema.migrate(settings)
    schema.check_schema(settings)
    after = contents(database)
    assert after["jobs"] == {(*row, row.name) for row in before["jobs"]}
    assert after["blobs"] == before["blobs"]
