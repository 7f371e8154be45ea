from pathlib import Path
from typing import Any

import click

from sweep._cli.at_option import parse_at
from sweep._errors import InputError

KINDS = ["diagram", "regimes", "heat", "shares", "eigenvalues", "lyapunov", "period", "basins", "series", "phase"]
COLOURINGS = ["both", "type", "survivors", "lyapunov", "period", "amplitude"]


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="FIGURE", help="A .png, .pdf or .svg file; by default a PNG beside FILE.")
@click.option("--kind", type=click.Choice(KINDS), help="The figure; by default the one that suits the scan.")
@click.option("--variable", "variables", multiple=True, metavar="NAME", help="A variable to show.")
@click.option("--at", multiple=True, metavar="NAME=VALUE", help="Fix a scanned parameter at its nearest value.")
@click.option("--by", type=click.Choice(COLOURINGS), help="What the colours of a regime map or a heat map show.")
@click.option("--curves", type=click.Choice(["main", "all", "none"]), help="The curves on a map; main by default.")
@click.option("--start", "starts", multiple=True, metavar="X,Y,...", help="Where an orbit starts.")
@click.option("--t-end", type=float, metavar="TIME", help="Where an orbit ends.")
@click.option("--yscale", type=click.Choice(["linear", "log"]), help="The vertical scale; by default chosen to fit.")
@click.option("--dpi", type=click.IntRange(20, 2400), default=200, show_default=True, help="Pixels per inch.")
def plot(file: str, output: str | None, at: tuple[str, ...], starts: tuple[str, ...], **options: Any) -> None:
    """Draw the result in FILE: a bifurcation diagram of a line, a regime map of a plane, a portrait of a point."""
    from sweep._result import Result

    result = Result(file)
    from sweep._input.study import contents

    values, origins = parse_at(contents(result.study), at), tuple(map(_start, starts))
    from sweep._plots.automatic import Request, save

    suffix = f"-{options['kind']}" if options["kind"] else ""
    path = Path(output) if output else Path(file).with_name(f"{Path(file).stem}{suffix}.png")
    save(result, path, Request(at=values, starts=origins, **options))
    click.echo(path)


def _start(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.strip("()[] ").split(","))
    except ValueError:
        raise InputError(f"--start {text}: write a number for each variable, separated by commas.") from None
