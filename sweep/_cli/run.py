import click

from sweep._cli.study_options import load_study


@click.command()
@click.argument("study")
@click.option("-o", "--output", metavar="FILE.h5", help="The result file; results/NAME.h5 by default.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a parameter.")
@click.option("--scan", "scans", multiple=True, metavar="NAME=FROM:TO:POINTS", help="Replace the study's scan.")
@click.option("--workers", type=click.IntRange(min=1), help="Threads to compute on.")
def run(study: str, output: str | None, settings: tuple[str, ...], scans: tuple[str, ...], workers: int | None) -> None:
    """Compute STUDY, a file or a built-in name."""
    loaded = load_study(study, settings, scans)
    from sweep._execution.run import run as run_study

    click.echo(run_study(loaded, output, workers=workers).path)
