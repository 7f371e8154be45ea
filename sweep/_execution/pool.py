"""What a run needs of its workers, be they threads or a cluster."""

import queue
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any


@dataclass(frozen=True)
class Task:
    """`function(*arguments)` runs on a worker; then `then(answer)` runs in the thread that waits."""

    function: Callable[..., bytes]
    arguments: tuple[Any, ...]
    then: Callable[[bytes], None]


class Pool(ABC):
    def __init__(self) -> None:
        self._ended: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    @property
    @abstractmethod
    def threads(self) -> int:
        """How many tasks can run at once just now."""

    def window(self, threads: int) -> int:
        """The most tasks to have out: one running and one waiting for each thread, so that none idles."""
        return 2 * threads

    @abstractmethod
    def submit(self, task: Task) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Drop the tasks that have not ended, without waiting for them."""

    def _hand_over(self, function: Callable[..., None], *arguments: Any) -> None:
        """Have the waiting thread call `function`. Any thread may ask."""
        self._ended.put(partial(function, *arguments))

    def wait(self, seconds: float) -> None:
        """Take the answers of the tasks that have ended, or else of the first to end within `seconds`."""
        try:
            first = self._ended.get(timeout=seconds)
        except queue.Empty:
            return
        first()
        for _ in range(self._ended.qsize()):
            self._ended.get_nowait()()
