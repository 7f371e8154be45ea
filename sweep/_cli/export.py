import click

TABLES = ["equilibria", "attractors", "bifurcations", "branches", "curves", "maxima"]


@click.command()
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="OUT", help="OUT.json, .csv, .html, or .toml for the study.")
@click.option("--table", type=click.Choice(TABLES), help="What a CSV holds.")
def export(file: str, output: str, table: str | None) -> None:
    """Write the result in FILE as JSON, CSV or a page to explore, or write out the study that made it."""
    from sweep._result import Result

    Result(file).export(output, table)
