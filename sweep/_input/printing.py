"""A model as it was understood."""

from sweep._input.formula.unparse import unparse
from sweep._input.model import Model


def understood(model: Model) -> list[str]:
    """One line for each equation, then for each definition, with every product and bracket written out."""
    heads = [f"{name}'" for name in model.variables] + list(model.definitions)
    terms = [model._terms[key] for key in (*model.variables, *model.definitions)]
    return [f"{head} = {unparse(term)}" for head, term in zip(heads, terms, strict=True)]
