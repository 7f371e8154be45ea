"""Time bifsweep beside its peers, and print each target with the ratio measured."""

import argparse
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

from benchmarks import report
from benchmarks.problems import all_problems
from benchmarks.timing import Job, WrongAnswerError, pin

PARTS = {
    "adaptive": "sweep.integrate with a tolerance, beside heyoka, and the work-precision plot",
    "stiff": "sweep.integrate on stiff problems, beside compiled LSODA",
    "delays": "sweep.integrate on Mackey-Glass orbits, beside jitcdde",
    "rk4": "RK4 beside C, Numba, JAX and pynamicalsys",
    "run": "the whole k scan beside SciPy, and with RK4",
    "chaos": "the points of planes with chaos, beside heyoka",
    "starts": "those planes with 17 starts beside one",
    "maps": "the points of a plane of the Hénon map, beside pynamicalsys",
    "bare": "Rössler's equations with no ranges and no starts",
    "cores": "two cores beside one",
    "waiting": "first and warm runs, --help and info",
    "growth": "cost against points, starts and variables",
}
# These show compile times, so they begin with an empty cache.
_COMPILING = ("adaptive", "stiff", "rk4", "growth")
ROOT = Path(__file__).parents[2]


def _arguments() -> argparse.Namespace:
    parts = "\n".join(f"  {name:10}{text}" for name, text in PARTS.items())
    parser = argparse.ArgumentParser(
        "scripts/benchmark", None, __doc__, f"parts:\n{parts}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="the parts to run; all by default")
    parser.add_argument("--model", action="append", choices=list(all_problems()), help="only this model; may repeat")
    parser.add_argument("--side", type=int, default=16, choices=(8, 16, 32), help="points on an axis with chaos; 16")
    parser.add_argument("--against", metavar="REVISION", help="time this git revision too, in run, bare and waiting")
    parser.add_argument("--write", action="store_true", help="put the tables and the plot in docs/performance.md")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}. The parts are {', '.join(PARTS)}.")
    if arguments.write and arguments.model:
        parser.error("the page shows every model. Leave out --model or --write.")
    return arguments


def _unpack(revision: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.run(["git", "archive", "--", revision, "sweep", "kernels"], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"--against {revision}: git has no such revision.")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def main() -> int:
    arguments = _arguments()
    problems = [problem for name, problem in all_problems().items() if name in (arguments.model or [name])]
    plot = ROOT / ("docs" if arguments.write else "results") / "work-precision.png"
    targets: list[report.Target] = []
    with tempfile.TemporaryDirectory() as folder:
        earlier = _unpack(arguments.against, Path(folder, "earlier")) if arguments.against else None
        job = Job(problems, Path(folder), plot, pin(), arguments.side, earlier)
        print(report.machine(), end="\n\n", flush=True)
        for part in arguments.parts or PARTS:
            print(f"Timing {PARTS[part]}", file=sys.stderr)
            try:
                with mock.patch.dict(os.environ, {"BIFSWEEP_CACHE": folder} if part in _COMPILING else {}):
                    table, found = import_module(f"benchmarks.{part}").measure(job)
            except WrongAnswerError as error:
                print(f"A wrong answer is not timed: {error}", file=sys.stderr)
                return 1
            print(table, end="\n\n", flush=True)
            targets += found
            if arguments.write:
                report.update(ROOT / "docs" / "performance.md", part, table)
    print(report.target_table(targets))
    return 0


sys.exit(main())
