import contextlib
import gc
import os
import re
import signal
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, NoReturn

import click

from sweep._cli.study_options import load_study, study_options
from sweep._errors import InputError

if TYPE_CHECKING:
    from sweep._execution.run import Run

_STOPPED = b"Stopped. Finished work is saved, and the same command goes on from there.\n"


@click.command()
@study_options
@click.option("-o", "--output", metavar="FILE.h5", help="The result file; results/NAME.h5 by default.")
@click.option("--plot", is_flag=True, help="Draw the result too, as a PNG file beside it.")
@click.option("--workers", type=int, metavar="N", help="Threads to compute on; by default one for each CPU of the job.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on a dask cluster: its address or scheduler file.")
@click.option("--shard", metavar="I/N", help="Compute only share I of N, counted from 0. The plain command merges.")
@click.option("--overwrite", is_flag=True, help="Replace an existing result, once the new one is complete.")
@click.option("--dry-run", is_flag=True, help="Show the model, the points, and the time and disk space to expect.")
def run(
    study: str,
    output: str | None,
    settings: tuple[str, ...],
    scans: tuple[str, ...],
    method: str | None,
    plot: bool,
    workers: int | None,
    scheduler: str | None,
    shard: str | None,
    overwrite: bool,
    dry_run: bool,
) -> None:
    """Compute STUDY, a file or a built-in name.

    Work is saved as it is done. Repeating the command computes only what is missing, so it also resumes a run that
    was stopped and merges shards.
    """
    _tune_process()
    from sweep._execution.run import Run
    from sweep._input.checks import notices

    plan = Run.checked(load_study(study, settings, scans, method), output, workers, scheduler, _shard(shard), overwrite)
    for notice in notices(plan.study):
        click.echo(f"Note: {notice}", err=True)
    with _stopping_at_signals(plan):
        if dry_run:
            from sweep._execution.dry_run import describe

            for line in describe(plan):
                click.echo(line)
        else:
            _carry_out(plan, plot)
    gc.freeze()  # spares the exit a search for garbage among all of Numba's objects


def _tune_process() -> None:
    # Our matrices are tiny, and idle BLAS threads count against a shared node's limit on processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With Python's own threshold, a tenth of the start-up goes into searching the imports for garbage.
    gc.set_threshold(100_000)


def _shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if match := re.fullmatch(r"\s*(\d{1,18})\s*/\s*(\d{1,18})\s*", text):
        return int(match[1]), int(match[2])
    raise InputError(f"--shard {text}: write I/N, such as 0/8 for the first of 8 shards.")


def _carry_out(plan: "Run", plot: bool) -> None:
    from sweep._execution.progress import Progress, duration

    began, progress = time.monotonic(), Progress(shown=True)
    if not plan.carry_out(progress):
        dated = plan.destination.version_notice()
        progress.say(dated or "This study is finished already; --overwrite would compute it again.")
    elif plan.shard:
        progress.say(f"Shard done in {duration(time.monotonic() - began)}. The command without --shard merges.")
    else:
        progress.say(f"Done in {duration(time.monotonic() - began)}.")
    if not plan.shard:
        _report(plan, plot)


def _report(plan: "Run", plot: bool) -> None:
    from sweep._report.cautions import cautions
    from sweep._result import Result

    path = plan.destination.named
    result = Result(path)
    for caution in cautions(result):
        click.echo(f"Note: {caution}", err=True)
    click.echo(f"Result: {click.format_filename(path)}")
    if plot:
        from sweep._plots.automatic import save_default

        figure = path.with_name(f"{path.name if path.suffix == '.png' else path.stem}.png")
        save_default(result, figure)
        click.echo(f"Figure: {click.format_filename(figure)}")


@contextlib.contextmanager
def _stopping_at_signals(plan: "Run") -> Iterator[None]:
    """Ctrl-C and SIGTERM leave at once. All finished work is saved already, and a kernel cannot be interrupted."""

    def stop(*_: object) -> NoReturn:
        with contextlib.suppress(OSError):  # Windows removes no open file, which leaves it to the next run
            plan.destination.parts.draft.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            os.write(2, b"\n" * os.isatty(2) + _STOPPED)
        os._exit(1)

    heeded = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
