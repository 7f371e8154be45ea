"""The command line of scripts/crosscheck."""

import sys
from collections import Counter
from pathlib import Path

import click

import sweep
from crosschecks import claims
from crosschecks.verdicts import Status

_COUNT = click.IntRange(min=0)


@click.command(context_settings={"show_default": True})
@click.argument("results", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--points", type=_COUNT, default=claims.POINTS, help="Check at most this many points of each file.")
@click.option("--bifurcations", type=_COUNT, default=claims.BIFURCATIONS, help="And this many bifurcations.")
@click.option("--starts", type=_COUNT, default=claims.STARTS, help="Fresh starts at each point.")
@click.option("--verbose", "-v", is_flag=True, help="Also list the claims that stay undecided.")
def main(results: tuple[Path, ...], points: int, bifurcations: int, starts: int, verbose: bool) -> None:
    """Hold the claims of RESULTS against SciPy. Exits with 1 if one is contradicted, and 2 if a file is unreadable."""
    exit_code = 0
    for path in results:
        counts = Counter[Status]()
        try:
            for finding in claims.findings(claims.read(path, points, bifurcations), starts):
                counts[finding.status] += 1
                if finding.status is Status.CONTRADICTED or (verbose and finding.status is Status.UNDECIDED):
                    click.echo(f"  {finding}")
        except sweep.InputError as error:
            click.echo(f"Error: {error}", err=True)
            exit_code = 2
            continue
        click.echo(f"{path}: {', '.join(f'{status} {counts[status]}' for status in Status)}")
        if counts[Status.CONTRADICTED]:
            exit_code = max(exit_code, 1)
    sys.exit(exit_code)


if __name__ == "__main__":
    main(prog_name="scripts/crosscheck")
