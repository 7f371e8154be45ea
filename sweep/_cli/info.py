from pathlib import Path

import click

from sweep._cli.at_option import parse_at


@click.command()
@click.argument("file")
@click.option("--at", multiple=True, metavar="NAME=VALUE", help="Show the nearest point; point=N picks one by number.")
def info(file: str, at: tuple[str, ...]) -> None:
    """Tell what the result in FILE holds: the model, the scan, the regimes and the bifurcations."""
    from sweep._report.summary import point_summary, summary
    from sweep._storage.opening import opened
    from sweep._storage.parts import describe_unfinished

    text = None if at else describe_unfinished(file)
    if Path(file).exists() or not text:
        with opened(Path(file)) as reader:
            told = point_summary(reader, parse_at(reader.study, at)) if at else summary(reader)
        text = f"{told}\n\n{text}" if text else told
    click.echo(text)
