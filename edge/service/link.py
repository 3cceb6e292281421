"""The sender as one of the service's tasks."""

import time

from edge.config.station import Config
from edge.service.storage import Storage
from edge.uplink.sender import Sender


class LinkTask:
    def __init__(self, config: Config, storage: Storage) -> None:
        self.sender = Sender(config)
        self._handle = storage.handle()

    def step(self) -> None:
        with self._handle.use() as db:
            self.sender.step(db)
        if self._handle.problem:
            time.sleep(0.1)  # an error may come at once, every time

    def finish(self) -> None:
        with self._handle.use() as db:
            self.sender.close(db)
        self._handle.close()
