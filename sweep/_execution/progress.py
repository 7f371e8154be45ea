"""Show how far a run is on standard error: a bar on a terminal, plain lines in a log.

A thread of its own does the drawing, so the display goes on while the run compiles or waits.
"""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

_TICK_SECONDS = 0.2
# A log gets a line after the first of these times, then ever more rarely, down to one for each of the last.
_FIRST_LINE_SECONDS, _LAST_LINE_SECONDS = 2.0, 300.0
_COMPILING = "compiling, first run only"
_BAR_WIDTH = 24


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{max(seconds, 0.1):.{int(seconds < 10)}f} s"


@dataclass
class _Step:
    name: str
    unit: str
    total: int | None
    done: int
    # The rate counts from the first answer, which leaves out compiling and waiting for workers.
    first: tuple[float, int] | None = None
    began: float = field(default_factory=time.monotonic)

    def words(self) -> str:
        if self.total is None:
            return f"{self.done:,} {self.unit} done in {duration(time.monotonic() - self.began)}"
        text = f"{self.done:,} of {self.total:,} ({100 * self.done // max(self.total, 1)}%)"
        if self.first and self.first[1] < self.done < self.total:
            rate = (self.done - self.first[1]) / max(time.monotonic() - self.first[0], 1e-3)
            text += f", {rate:,.{int(rate < 10)}f} {self.unit}/s, {duration((self.total - self.done) / rate)} left"
        return text


class Progress:
    """Counts, and shows nothing unless it is `shown`."""

    def __init__(self, shown: bool) -> None:
        self.workers: int | None = None
        self.compilations = 0
        self._shown, self._compiling = shown, 0
        self._step = _Step("Starting", "tasks", None, 0)
        self._live: Any = None

    def say(self, text: str) -> None:
        if self._live:
            self._live.console.out(text, highlight=False)
        elif self._shown:
            with contextlib.suppress(OSError):  # a log on a full disk, or a closed pipe, must not end the run
                print(text, file=sys.stderr, flush=True)

    def begin(self, name: str, unit: str, total: int | None = None, done: int = 0) -> None:
        self._step = _Step(name, unit, total, done)

    def advance(self, count: int) -> None:
        step = self._step
        step.done += count
        if step.first is None or self._compiling:
            step.first = (time.monotonic(), step.done)

    def _state(self) -> str:
        return _COMPILING if self._compiling else "waiting for workers" if self.workers == 0 else ""

    def _words(self) -> str:
        return ", ".join(filter(None, [self._step.words(), self._state()]))

    @contextlib.contextmanager
    def display(self) -> Iterator[None]:
        if not self._shown:
            yield
            return
        stop = threading.Event()
        with self._watching_the_compiler(), self._bar() if sys.stderr.isatty() else contextlib.nullcontext():
            thread = threading.Thread(target=self._draw if self._live else self._log, args=(stop,), daemon=True)
            thread.start()
            try:
                yield
            finally:
                stop.set()
                thread.join()

    @contextlib.contextmanager
    def _watching_the_compiler(self) -> Iterator[None]:
        from numba.core import event

        def start(_: object) -> None:
            self._compiling += 1
            self.compilations += 1

        def end(_: object) -> None:
            self._compiling -= 1

        methods = {"on_start": staticmethod(start), "on_end": staticmethod(end)}
        with event.install_listener("numba:compile", type("Watcher", (event.Listener,), methods)()):
            yield

    @contextlib.contextmanager
    def _bar(self) -> Iterator[None]:
        from rich.console import Console
        from rich.live import Live

        console = Console(stderr=True)
        if not console.is_interactive:  # a terminal that cannot redraw a line
            yield
            return
        try:
            with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as self._live:
                console.show_cursor()  # a killed run could not bring it back
                yield
        finally:
            self._live = None

    def _draw(self, stop: threading.Event) -> None:
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        while not stop.wait(_TICK_SECONDS):
            step, row = self._step, Table.grid(padding=(0, 1))
            row.add_row(step.name, ProgressBar(step.total, step.done, _BAR_WIDTH), Text(self._words()))
            self._live.update(row, refresh=True)

    def _log(self, stop: threading.Event) -> None:
        last, gap, told = time.monotonic(), _FIRST_LINE_SECONDS, {""}
        while not stop.wait(_TICK_SECONDS):
            if time.monotonic() > last + gap or self._state() not in told:
                told.add(self._state())
                self.say(f"{self._step.name}: {self._words()}")
                last, gap = time.monotonic(), min(1.3 * gap, _LAST_LINE_SECONDS)
