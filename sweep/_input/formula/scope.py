"""What the names in a formula stand for."""

from collections.abc import Mapping
from enum import StrEnum

from sweep._input import limits
from sweep._input.formula.functions import CONSTANTS, FUNCTIONS, SYNONYMS
from sweep._input.formula.syntax import Kind
from sweep._input.messages import quoted, suggestion
from sweep._input.names import Names

_BUILT_IN = Names([*CONSTANTS, *FUNCTIONS, *SYNONYMS])
# A run-together word longer than this is not searched for the names that it might be made of.
_LONGEST_PRODUCT = 24
_INTEGRALS = ("int", "integral", "integrate", "quad")


class Role(StrEnum):
    VARIABLE = "variable"
    PARAMETER = "parameter"
    DEFINITION = "definition"
    FUNCTION = "function"


class Scope:
    """The declared names with their `roles`, and the `arguments` of each defined function. They hide built-in names."""

    def __init__(self, roles: Mapping[str, Role], arguments: Mapping[str, tuple[str, ...]]) -> None:
        self.roles, self.arguments = roles, arguments
        self.names = Names(roles)

    def meaning(self, written: str, local: Names) -> tuple[Kind, str] | None:
        """The kind and the proper spelling of a name, where the `local` names hide all others."""
        own, declared = local.find(written), self.names.find(written)
        if own and (own == written or declared != written):
            return Kind.NAME, own
        if declared:
            return Kind.DEFINED if declared in self.arguments else Kind.NAME, declared
        if name := _BUILT_IN.find(written):
            return Kind.BUILT_IN if name in CONSTANTS else Kind.FUNCTION, SYNONYMS.get(name, name)
        return None

    def unknown(self, written: str, local: Names, called: bool) -> str:
        """What to say of a name that has no meaning, and is `called` if a bracket follows it."""
        start, hint = f"{quoted(written)} is not declared.", suggestion(written, [*self.roles, *FUNCTIONS])
        if called and written.lower() in _INTEGRALS:
            return f"{start} Distributed delays are not supported: write a chain of ODEs, or a sum of x(t - tau) terms."
        if called and written.lower() == "delay":
            return f"{start} Write a delayed variable as x(t - tau)."
        if readings := self._products(written, local):
            choices = " or ".join(readings)
            return f"{start} For a product write {choices}; for one name, add {written} to [parameters].{hint}"
        stem = written.rstrip("0123456789")
        if stem != written and len(written) <= limits.NAME_LENGTH and self.names.matches(stem):
            digits = written[len(stem) :]
            return f"{start}{hint} Write {stem}^{digits} or {stem}*{digits}, or add {written} to [parameters]."
        if called:
            return f"{start}{hint} Add it to [parameters] or [definitions], or use one of {', '.join(FUNCTIONS)}."
        return f"{start}{hint} Add it to [parameters] or [definitions], or correct it."

    def _products(self, word: str, local: Names) -> list[str]:
        """A few ways to cut `word` into known names."""
        if len(word) > _LONGEST_PRODUCT:
            return []
        cuts: list[list[tuple[str, ...]]] = [[()]]
        for end in range(1, len(word) + 1):
            pieces = [(start, word[start:end]) for start in range(end)]
            known = [(i, p) for i, p in pieces if p in ("t", "pi", "π") or self.names.matches(p) or local.matches(p)]
            cuts.append([(*before, piece) for start, piece in known for before in cuts[start]][:3])
        return ["*".join(cut) for cut in cuts[-1]]
