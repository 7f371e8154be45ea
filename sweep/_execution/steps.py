"""The steps of a run: compute the missing points, merge them into a draft, add the bifurcations, publish the file."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import h5py

from sweep._analysis.bifurcations import bifurcation_pass
from sweep._analysis.covered import CoveredCycles
from sweep._execution.chunks import Chunk, Chunks
from sweep._execution.merge import merge
from sweep._execution.missing import count_points, missing_points
from sweep._execution.pool import Task
from sweep._execution.session import Session
from sweep._execution.shards import Shard
from sweep._execution.stages import compute_stage
from sweep._execution.tasks import point_task
from sweep._input.study import CheckedStudy
from sweep._storage import part_points
from sweep._storage.chunking import Compressor
from sweep._storage.destination import Destination
from sweep._storage.draft import drafting
from sweep._storage.layout import PADDED
from sweep._storage.part_files import POINT_STAGE
from sweep._storage.reader import Reader, names_in
from sweep._storage.writer import Writer
from sweep._version import EARLIER_RELEASES, __version__

# More threads than this would wait for the one that reads the parts.
_MOST_COMPRESSING_THREADS = 8
_COMPRESSING_BACKLOG = 128  # HDF5 chunks, of at most 1 MB each


def compute_points(session: Session, study: CheckedStudy, shard: Shard | None) -> None:
    size, sent = study.scan.size, study.without_scan()
    own, missing = count_points(session.files, size, shard)
    if missing < own:
        session.progress.say(f"{own - missing:,} of {own:,} points are saved already.")
    session.progress.begin("Points", "points", own, own - missing)
    chunks = Chunks(missing_points(session.files, size, shard), missing, study.starts.count)

    def keep(chunk: Chunk, answer: bytes) -> None:
        record = session.save(answer)
        done = len(part_points.places_of(record))
        chunks.finish(chunk, done, record.label["seconds"])
        session.progress.advance(done)

    while chunks.waiting > 0 or session.busy:
        while chunks.waiting > 0 and session.has_room():
            chunk = chunks.take(session.threads)
            key = session.files.key(POINT_STAGE, chunk.section.number)
            arguments = (key, sent, chunk.places, study.parameters(chunk.indices), chunk.seconds, chunk.first_batch)
            session.submit(Task(point_task, arguments, partial(keep, chunk)))
        session.wait()


def write_result(session: Session, study: CheckedStudy, destination: Destination, cpus: int) -> None:
    """Write the one file from the saved points, with `cpus` of this machine to compress it."""
    threads = ThreadPoolExecutor(min(cpus, _MOST_COMPRESSING_THREADS))
    with threads, drafting(destination.parts.draft, destination.vacant_path) as (file, check):
        compressor = Compressor(threads, _COMPRESSING_BACKLOG, check)
        writer = Writer(file, study, session.tally.most, compressor)
        merged = merge(session, study.scan.size, writer)
        began = time.thread_time()
        session.progress.begin("Bifurcations", "tasks")
        read = partial(Reader(file, destination.named).take, names=names_in("point", *PADDED))
        compute = partial(compute_stage, session, merged.checksum)
        covered = CoveredCycles(study)
        for rows in bifurcation_pass(study, read, compute):
            writer.add_rows(rows)
            covered.note(rows)
        writer.finish()
        if covered.find(read, compute):
            _write_again(session, study, file, compressor, covered)
        tally = session.tally
        earlier = [release for release in EARLIER_RELEASES if release in tally.earlier_releases]
        file.attrs.update(
            {f"total_{name}": count for name, count in merged.totals.items()},
            total_tasks=tally.tasks,
            seconds_points=float(tally.seconds["points"]),
            seconds_bifurcations=tally.seconds["bifurcations"] + time.thread_time() - began,
            cpu=", ".join(sorted(tally.cpus)),
            computed_by=", ".join([*earlier, __version__]),
        )
    if earlier:
        session.progress.say(
            f"Note: versions were mixed. Points that bifsweep {' and '.join(earlier)} saved were kept, and this is "
            f"{__version__}; --overwrite computes the study anew."
        )
    if len(tally.cpus) > 1:
        session.progress.say(f"Note: the work was done on {len(tally.cpus)} types of CPU, whose last digits differ.")


def _write_again(
    session: Session, study: CheckedStudy, file: h5py.File, compressor: Compressor, covered: CoveredCycles
) -> None:
    """Replace the draft's contents, since more attractors may need a wider layout. HDF5 reuses the room."""
    size = study.scan.size
    session.progress.begin("Adding cycles", "points", size)
    file.clear()
    most = session.tally.most | {"attractor": max(session.tally.most["attractor"], covered.most)}
    writer = Writer(file, study, most, compressor)
    for section in range(part_points.section_count(size)):
        columns = part_points.read_section(session.files, size, section)
        writer.add_points(covered.added_to(columns, section * part_points.SECTION))
        session.progress.advance(len(columns["search"]))
    for rows in covered.pieces:
        writer.add_rows(rows)
    writer.finish()
