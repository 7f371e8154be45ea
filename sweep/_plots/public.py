"""What all functions of `sweep.plot` share."""

import functools
import os
from collections.abc import Callable
from typing import Concatenate, ParamSpec, Protocol, TypeAlias

from matplotlib.axes import Axes

from sweep._errors import InputError
from sweep._plots.fonts import complete_fonts
from sweep._result import Result

_P = ParamSpec("_P")
Source: TypeAlias = Result | str | os.PathLike[str]


class Plot(Protocol[_P]):
    def __call__(self, result: Source, *args: _P.args, **kwargs: _P.kwargs) -> Axes: ...


def public(draw: Callable[Concatenate[Result, _P], Axes]) -> Plot[_P]:
    """`draw`, taking a result or its path, and with fonts for all of its text."""

    @functools.wraps(draw)
    def plot(result: Source, *args: _P.args, **kwargs: _P.kwargs) -> Axes:
        if not isinstance(result, Result | str | os.PathLike):
            raise InputError(f"result: give what sweep.open returns, or a file's path, not a {type(result).__name__}.")
        ax = draw(result if isinstance(result, Result) else Result(result), *args, **kwargs)
        complete_fonts(ax)
        return ax

    plot.__module__ = "sweep.plot"  # where pickle looks for it
    return plot
