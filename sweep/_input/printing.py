"""A model as it was understood."""

from sweep._input.formula.unparse import unparse
from sweep._input.model import Model, system_of
from sweep._kinds import kind_of


def understood(model: Model) -> list[str]:
    """One line for each equation, then for each definition, with every product and bracket written out."""
    heads = [kind_of(system_of(model)).left_side.format(name) for name in model.variables] + list(model.definitions)
    terms = [model._terms[key] for key in (*model.variables, *model.definitions)]
    return [f"{head} = {unparse(term)}" for head, term in zip(heads, terms, strict=True)]
