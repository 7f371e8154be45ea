import os

import click

from sweep._cli.study_options import load_study, study_options
from sweep._errors import InputError


@click.command()
@study_options
@click.option("-o", "--output", metavar="FILE.toml", help="The study file to write; standard output by default.")
@click.option("--overwrite", is_flag=True, help="Replace an existing file.")
def convert(
    study: str,
    output: str | None,
    settings: tuple[str, ...],
    scans: tuple[str, ...],
    method: str | None,
    overwrite: bool,
) -> None:
    """Write STUDY, such as an XPPAUT .ode file, as a study file with its ranges and defaults filled in."""
    from pathlib import Path

    from sweep._input.checks import notices
    from sweep._input.scan import Table
    from sweep._input.write import to_toml
    from sweep._report.output import replacing

    loaded = load_study(study, settings, scans, method)
    if isinstance(loaded.scan, Table):
        raise InputError(f"{study} scans a table, which convert does not copy. Give a grid with --scan.")
    text = to_toml(loaded)
    for notice in notices(loaded):
        click.echo(notice, err=True)
    if output is None:
        click.echo(text.encode(), nl=False)
        return
    if Path(output).suffix.lower() == ".ode":
        raise InputError(f"{output} would be taken for an XPPAUT file. End its name in .toml.")
    if os.path.lexists(output) and not overwrite:
        raise InputError(f"{output} exists. Choose another name, or add --overwrite.")
    with replacing(Path(output)) as draft:
        draft.write_text(text, encoding="utf-8")
