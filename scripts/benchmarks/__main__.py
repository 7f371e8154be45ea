"""Time bifsweep beside its peers, and print each target with the ratio measured."""

import argparse
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks import report
from benchmarks.problems import all_problems
from benchmarks.timing import Job, WrongAnswerError, pin

PARTS = {
    "adaptive": "sweep.integrate with a tolerance, beside heyoka, and the work-precision plot",
    "stiff": "sweep.integrate on stiff problems, beside compiled LSODA",
    "rk4": "RK4 beside C, Numba, JAX and pynamicalsys",
    "run": "the whole k scan beside SciPy",
    "cores": "two cores beside one",
    "waiting": "first and warm runs, --help and info",
    "growth": "cost against points, starts and variables",
}
ROOT = Path(__file__).parents[2]


def _arguments() -> argparse.Namespace:
    parts = "\n".join(f"  {name:10}{text}" for name, text in PARTS.items())
    parser = argparse.ArgumentParser(
        "scripts/benchmark", None, __doc__, f"parts:\n{parts}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="the parts to run; all by default")
    parser.add_argument("--model", action="append", choices=list(all_problems()), help="only this model; may repeat")
    parser.add_argument("--write", action="store_true", help="put the tables and the plot in docs/performance.md")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}. The parts are {', '.join(PARTS)}.")
    if arguments.write and arguments.model:
        parser.error("the page shows every model. Leave out --model or --write.")
    return arguments


def main() -> int:
    arguments = _arguments()
    problems = [problem for name, problem in all_problems().items() if name in (arguments.model or [name])]
    plot = ROOT / ("docs" if arguments.write else "results") / "work-precision.png"
    targets: list[report.Target] = []
    with tempfile.TemporaryDirectory() as folder:
        # An empty cache, so that compile times are real.
        os.environ["BIFSWEEP_CACHE"] = folder
        job = Job(problems, Path(folder), plot, pin())
        print(report.machine(), end="\n\n", flush=True)
        for part in arguments.parts or PARTS:
            print(f"Timing {PARTS[part]}", file=sys.stderr)
            try:
                table, found = import_module(f"benchmarks.{part}").measure(job)
            except WrongAnswerError as error:
                print(f"A wrong answer is not timed: {error}", file=sys.stderr)
                return 1
            print(table, end="\n\n", flush=True)
            targets += found
            if arguments.write:
                report.update(ROOT / "docs" / "performance.md", part, table, found)
    print(report.target_table(targets))
    return 0


sys.exit(main())
