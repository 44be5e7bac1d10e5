from types import SimpleNamespace

import pytest

from jobs.attempts import Attempts, Progress
from jobs.batches import Batches, Scenario
from jobs.database import Database
from jobs.job import Order
from jobs.queue import Queue
from jobs.schema import migrate
from jobs.settings import Settings
from jobs.store import Store
from jobs.sweep import Sweeper
from jobs.tables import batches, deliveries, endings, jobs, tallies, workers
from solvers.engine.progress import Point
from solvers.model.options import Options
from tests.support.servers import Broker


class Room:
    """The verbs of a client, a worker and the sweep, on one database and one broker."""

    def __init__(self, settings, broker):
        self.broker = broker
        self.database, self.queue = Database(settings), Queue(settings)
        self.store = Store(self.database, self.queue, settings)
        self.batches = Batches(self.database, self.queue, self.store)
        self.attempts = Attempts(self.database, self.queue, settings)
        self.sweeper = Sweeper(self.database, self.queue, settings)

    def submit(self, owner="sales", problem=b"problem", **fields):
        return self.store.submit(owner, Order("assignment", Options("auto", 9), problem, **fields))

    def submit_batch(self, count, owner="sales", **fields):
        order = Order("assignment", Options("auto", 9), b"shared", b"start", **fields)
        return self.batches.submit(owner, order, [Scenario(str(n), "[]") for n in range(count)])

    def rows(self, table):
        with self.database.connect() as connection:
            return len(connection.execute(table.select()).all())

    def claimed(self):
        return self.attempts.claim(self.submit().id, "worker")

    def now(self, job):
        return self.store.find(job.owner, job.id)

    def set(self, job, **values):
        with self.database.connect() as connection:
            connection.execute(jobs.update().where(jobs.c.id == job.id).values(**values))

    def messages(self):
        self.queue.flush(60)
        return sum(self.queue.lengths().values())

    @staticmethod
    def progress(upper, stop_reason=None):
        bounds = {"objective": upper, "lower_bound": 0.0, "upper_bound": upper, "gap": 1.0}
        figures = {"iterations": 1, "solve_seconds": 0.5}
        result = SimpleNamespace(status="feasible", stop_reason=stop_reason, **bounds, **figures)
        return Progress(result, f"plan of {upper}".encode(), [(0, Point(0.5, 1, **bounds))])


@pytest.fixture(scope="module")
def places(new_database):
    broker, url = Broker(), new_database()
    migrate(Settings(database_url=url))
    yield url, broker
    broker.close()


@pytest.fixture
def room_with(places):
    url, broker = places
    rooms = []

    def make(**settings):
        rooms.append(Room(Settings(url, broker.url, **settings), broker))
        return rooms[-1]

    yield make
    for room in rooms:
        room.queue.flush(60)
        with room.database.connect() as connection:
            for table in (jobs, batches, deliveries, endings, tallies, workers):
                connection.execute(table.delete())
        room.database.close()
    broker.client.flushall()


@pytest.fixture
def room(room_with):
    return room_with()
