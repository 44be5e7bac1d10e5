"""Databases that cannot be used, URLs with several hosts, and SQLite's file size."""

import os
import sqlite3
from contextlib import closing

import psycopg
import pytest

from jobs import space
from jobs.database import Database, Unavailable
from jobs.job import Order
from jobs.queue import Queue
from jobs.schema import check_schema, migrate
from jobs.settings import Settings, SetupError
from jobs.store import Store
from jobs.sweep import Sweeper
from solvers.model.options import Options
from tests.support.processes import run_haulage
from tests.support.servers import Broker


def administer(postgres, statement):
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as connection:
        connection.execute(statement)


def check_refused(url, words):
    for step in (migrate, check_schema):
        with pytest.raises(SetupError, match=words) as refusal:
            step(Settings(url))
        assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_cannot_hold_every_name(postgres, encoding):
    administer(postgres, f"CREATE DATABASE {encoding} ENCODING {encoding} TEMPLATE template0")
    check_refused(postgres.url(encoding.lower()), f"is in {encoding}.*UTF8")


def test_a_role_without_rights(postgres):
    url = postgres.new_database()
    administer(postgres, "CREATE ROLE guest LOGIN")
    with psycopg.connect(url) as connection:
        connection.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    as_guest = url.replace("haulage@", "guest@")
    run = run_haulage("migrate", database_url=as_guest)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "permission denied" in run.stderr and "CREATE" in run.stderr
    migrate(Settings(url))
    check_refused(as_guest, "permission denied")


def test_what_the_server_does_not_know(postgres):
    check_refused(postgres.url("nowhere"), "does not exist")
    check_refused(postgres.url("postgres").replace("haulage@", "nobody@"), "does not exist")
    check_refused(postgres.url("postgres") + "&colour=red", "invalid connection option")


def test_a_server_that_is_down_is_waited_for(tmp_path):
    assert check_schema(Settings(f"postgresql://haulage@/jobs?host={tmp_path}")) is None


def test_of_several_hosts_the_one_that_answers_is_used(postgres, tmp_path):
    name = postgres.new_database().partition("@/")[2].partition("?")[0]
    hosts = [str(folder).replace("/", "%2F") for folder in (tmp_path, postgres.folder)]
    assert migrate(Settings(f"postgresql://haulage@{hosts[0]}:5433,{hosts[1]}:5432/{name}"))
    for url in (
        f"postgres://haulage@{hosts[0]},{hosts[1]}/{name}?target_session_attrs=primary",
        f"postgresql://haulage@/{name}?host={tmp_path},{postgres.folder}&port=5433,5432",
    ):
        assert not migrate(Settings(url))


def test_sqlite_files_that_cannot_be_used(tmp_path, monkeypatch):
    check_refused(f"sqlite:///{tmp_path}/no/folder.db", "unable to open")
    (tmp_path / "text.db").write_text("These are not the bytes of a database. " * 9)
    check_refused(f"sqlite:///{tmp_path}/text.db", "not a database")
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    check_refused(f"sqlite:///{tmp_path}/new.db", "SQLite 3.35 or later.*3.34.1")


@pytest.mark.parametrize("made_by_a_release", [False, True])
def test_sqlite_gives_its_space_back(tmp_path, made_by_a_release):
    file = tmp_path / "jobs.db"
    if made_by_a_release:
        with closing(sqlite3.connect(file)) as connection:
            connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE own (x)")
    with closing(Broker()) as broker:
        settings = Settings(f"sqlite:///{file}", broker.url)
        migrate(settings)
        with closing(Database(settings)) as database:
            queue, problem = Queue(settings), os.urandom(10_000_000)
            store = Store(database, queue, settings)
            order = Order("assignment", Options("auto", 9), problem)
            *erased, kept = (store.submit("sales", order) for _ in range(3))
            assert file.stat().st_size > 30_000_000
            for job in erased:
                store.delete(job)
            for _ in range(20_000_000 // 4096 // space.STEP_PAGES + 1):
                Sweeper(database, queue, settings).tidy()
            assert file.stat().st_size < 12_000_000
            assert store.read(kept, "problem") == problem
            queue.flush(60)


def test_a_failed_write_leaves_sqlite_open_for_reading(tmp_path):
    """Opening it again would take a write, which a full disk refuses."""
    database = Database(Settings(database_url=f"sqlite:///{tmp_path}/jobs.db"))
    with database.connect() as connection:
        connection.exec_driver_sql("CREATE TABLE kept (value)")
        connection.exec_driver_sql("PRAGMA max_page_count = 2")
    with pytest.raises(Unavailable, match="full"), database.transaction() as connection:
        connection.exec_driver_sql("INSERT INTO kept VALUES (zeroblob(99999))")
    assert (tmp_path / "jobs.db-shm").exists()
    with database.snapshot() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM kept").scalar() == 0
    database.close()
