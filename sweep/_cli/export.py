import click


@click.command()
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="OUT.json")
def export(file: str, output: str) -> None:
    """Write the result in FILE as JSON."""
    from sweep._report.export import write_json
    from sweep._storage.result import Result

    with Result(file)._read() as reader, open(output, "w", encoding="utf-8") as out:
        write_json(reader, out)
