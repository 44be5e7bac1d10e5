"""What the routes of one process share."""

import threading

from flask import current_app

from jobs.batches import Batches
from jobs.database import Database
from jobs.queue import Queue
from jobs.settings import Settings
from jobs.store import Store
from service.offload import Offloader
from service.waiting import WaitingRoom


class Parts:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database, self.queue = Database(settings), Queue(settings)
        self.store = Store(self.database, self.queue, settings)
        self.batches = Batches(self.database, self.queue, self.store)
        self.waiting = WaitingRoom(self.store, settings.max_waiting_clients)
        self.transfers = threading.BoundedSemaphore(settings.max_transfers)
        self.offloader = Offloader()


def parts() -> Parts:
    shared: Parts = current_app.extensions["haulage"]
    return shared
