import click

from sweep._errors import InputError


@click.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the built-in studies, or print the one called NAME to start from."""
    from sweep._input.load import BUILT_IN, load
    from sweep._input.messages import listed, quoted, suggestion

    if name is None:
        for known, path in BUILT_IN.items():
            click.echo(f"{known:16}{load(path).title}")
    elif name in BUILT_IN:
        click.echo(BUILT_IN[name].read_bytes(), nl=False)
    else:
        hint = suggestion(name, BUILT_IN)
        raise InputError(f"There is no built-in study {quoted(name)}.{hint} Choose from {listed(BUILT_IN)}.")
