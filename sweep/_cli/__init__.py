"""The `sweep` command. Each subcommand imports what it needs when it runs, so that `--help` answers at once."""

import io
import sys

import click

from sweep._cli import convert, export, info, models, plot, run
from sweep._errors import InputError
from sweep._version import __version__

BAD_INPUT, FAILURE = 2, 1


@click.group(
    commands=[run.run, info.info, plot.plot, export.export, convert.convert, models.models],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="bifsweep")
def commands() -> None:
    """Sweep the parameters of an ODE model for its equilibria, attractors and bifurcations."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a user's names, as Windows' cp1252 lacks Greek
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> None:
    try:
        commands(prog_name="sweep")
    except (InputError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILURE)
