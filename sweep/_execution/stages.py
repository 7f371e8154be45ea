"""Run the tasks of the bifurcation pass in parallel, and save each so that a repeated run need not."""

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from sweep._execution.pool import Task
from sweep._execution.session import Session
from sweep._execution.tasks import stage_task
from sweep._schema import Columns
from sweep._storage.part_records import read_columns

# Answers are due in order, so a slow task makes the others wait once they are this many per thread ahead of it.
_LEAD = 8


def compute_stage(
    session: Session, version: int, stage: str, function: Callable[..., Columns], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[Columns]:
    """`function(*task)` for each task, in order. Saved answers count only for the same `version` of the points."""
    ready: dict[int, Columns] = {}
    waiting = enumerate(tasks)
    drawn = given = 0

    def keep(number: int, answer: bytes) -> None:
        ready[number] = read_columns(io.BytesIO(answer), session.save(answer, findable=False)) or {}
        session.progress.advance(1)

    while True:
        while session.has_room() and drawn - given < _LEAD * session.threads and (task := next(waiting, None)):
            key, drawn = session.files.key(f"{version} {stage}", task[0]), drawn + 1
            if saved := next(session.files.contents(key), None):
                ready[task[0]] = saved[1]
            else:
                session.submit(Task(stage_task, (key, function, *task[1]), partial(keep, task[0])))
        if given in ready:
            session.wait(0)
            given += 1
            yield ready.pop(given - 1)
        elif given == drawn and session.has_room():  # nothing is due, and nothing more could be drawn
            return
        else:
            session.wait()
