"""The grammar of formulas. From loosest to tightest: comparison, + -, * / and juxtaposition, sign, ^."""

import re
from dataclasses import replace

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.formula.functions import FUNCTIONS
from sweep._input.formula.scope import Role, Scope
from sweep._input.formula.syntax import (
    COMPARISONS,
    Kind,
    Run,
    Term,
    check_length,
    mistake,
    operation,
    read_brackets,
    two_readings,
)
from sweep._input.formula.tokens import Tokens
from sweep._input.messages import DECIMAL_COMMA, clipped, quoted
from sweep._input.names import FRACTIONS, Names

_CALLS = (Kind.FUNCTION, Kind.DEFINED)
# `ln ln x` is read by recursion, so such chains are kept short.
_MOST_BARE_CALLS = 8


def parse(text: str, scope: Scope, arguments: tuple[str, ...] = ()) -> Term:
    """The term that `text` stands for. `arguments` are those of the function that it defines."""
    check_length(text)
    if not text.strip():
        raise InputError("the formula is empty. Write one, or 0.")
    tokens = Tokens(text, scope, Names(arguments))
    return _alone(text, read_brackets(text, tokens, lambda run, end: _Parser(text, run, end, scope).formula()))


def _alone(text: str, terms: tuple[Term, ...]) -> Term:
    if len(terms) > 1:
        raise _decimal_comma(text, terms) or mistake(
            text, terms[0].end, terms[1].start, "a comma may only separate the arguments of a function. Remove it."
        )
    return terms[0]


def _decimal_comma(text: str, terms: tuple[Term, ...]) -> InputError | None:
    """The error for the first comma between `terms` that stands between two digits."""
    for term in terms[:-1]:
        if re.fullmatch(r"\d,\d", text[term.end - 1 : term.end + 2]):
            start = len(text[: term.end].rstrip("0123456789"))
            end = len(text) - len(text[term.end + 1 :].lstrip("0123456789"))
            return mistake(text, start, end, f"{quoted(text[start:end])} has a comma. {DECIMAL_COMMA}")
    return None


def _is(term: Term, built_in: str) -> bool:
    return term.kind is Kind.BUILT_IN and term.text == built_in


class _Parser(Run):
    def __init__(self, text: str, tokens: list[Term], end: int, scope: Scope) -> None:
        super().__init__(text, tokens, end)
        self._scope = scope
        self._depth = 0

    def formula(self) -> Term:
        value = self._sum()
        if self.sees(*COMPARISONS):
            value = operation(self.take().text, value, self._sum())
        if self.next.kind is not Kind.END:
            raise self.refuse("comparisons cannot be chained. Write (a < x)*(x < b).", self.next)
        return value

    def _sum(self) -> Term:
        value = self._product()
        while self.sees("+", "-"):
            value = operation(self.take().text, value, self._product())
        return value

    @property
    def _sees_factor(self) -> bool:
        return self.next.kind not in (Kind.OPERATOR, Kind.END)

    def _product(self) -> Term:
        value = last = self._signed()
        while self.sees("*", "/") or self._sees_factor:
            if self._sees_factor:
                self._check_juxtaposition(last)
            sign = "*" if self._sees_factor else self.take().text
            above, last = last, self._signed()
            if sign == "/" and self._sees_factor:
                after = self._power()
                a, b, c = (clipped(self.source(term)) for term in (above, last, after))
                raise self._two_readings(above, after, f"{a}/({b}*{c})", f"({a}/{b})*{c}")
            value = operation(sign, value, last)
        return value

    def _check_juxtaposition(self, left: Term) -> None:
        """Refuse the factors side by side that may be no product."""
        right = self.next
        a, b = clipped(self.source(left)), clipped(self.source(right))
        while left.kind is Kind.OPERATOR and len(left.args) == 1:
            left = left.args[0]
        if left.kind is Kind.NUMBER and (right.kind is Kind.NUMBER or b in FRACTIONS):
            raise self.refuse(f"an operator is missing between {a} and {b}. Add one, or write one number.", left, right)
        if right.kind is Kind.NUMBER:
            raise self._two_readings(left, right, f"{a}*{b}", f"{a}^{b}")
        if left.kind is Kind.NAME and right.kind is Kind.GROUP and right.text != "|":
            self._check_bracket_after_name(left, right)

    def _check_bracket_after_name(self, name: Term, group: Term) -> None:
        """Papers write x(t) and g(x), and mean no product."""
        role, inside = self._scope.roles.get(name.text), group.args[0]
        product = f"{name.text}*{clipped(self.source(group))}"
        of_variable = inside.kind is Kind.NAME and self._scope.roles.get(inside.text) is Role.VARIABLE
        if _is(inside, "t") or (role is Role.DEFINITION and of_variable):
            raise self._two_readings(name, group, f"{name.text} alone for its value", f"{product} for a product")

    def _two_readings(self, first: Term, last: Term, one: str, other: str) -> InputError:
        return two_readings(self.text, first.start, last.end, one, other)

    def _signed(self) -> Term:
        start, minus = self.next.start, self.negated()
        value = self._power()
        return replace(operation("-", value), start=start) if minus else value

    def _power(self) -> Term:
        chain = [(False, self._atom())]
        while self.sees("^"):
            self.take()
            chain.append((self.negated(), self._atom()))
        self._check_chain([term for _, term in chain])
        minus, value = chain.pop()
        while chain:
            exponent = operation("-", value) if minus else value
            minus, base = chain.pop()
            value = operation("^", base, exponent)
            if _is(base, "e"):
                value = replace(value, kind=Kind.FUNCTION, text="exp", args=(exponent,))
        return value

    def _check_chain(self, chain: list[Term]) -> None:
        if len(chain) > limits.NESTING:
            message = f"powers are nested too deep: the limit on nesting is {limits.NESTING}. Use definitions."
            raise self.refuse(message, chain[0], chain[-1])
        if len(chain) > 2 and re.search(r"[^0-9]\.[*/^]|\.\^", self.text):  # MATLAB takes powers from the left
            a, b, c = (clipped(self.source(term).rstrip(".")) for term in chain[:3])
            raise self._two_readings(chain[0], chain[2], f"({a}^{b})^{c}", f"{a}^({b}^{c})")
        bare_number = chain[-1].kind is Kind.NUMBER and self.source(chain[-1])[-1].isdecimal()
        if _is(chain[0], "e") and bare_number and self._sees_factor:  # e^-2t
            exponent = clipped(self.source(chain[0], chain[-1])[1:].lstrip(" .^*"))
            factor = clipped(self.source(self.next))
            raise self._two_readings(chain[0], self.next, f"exp({exponent}*{factor})", f"exp({exponent})*{factor}")

    def _atom(self) -> Term:
        token = self.take()
        if token.kind in (Kind.OPERATOR, Kind.END):
            place = f"before {quoted(token.text)}" if token.text else "here"
            raise self.refuse(f"a number or name is missing {place}. Complete the formula.", token)
        if token.kind in _CALLS:
            return self._call(token)
        if token.kind is not Kind.GROUP:
            return self._delayed(token) or token
        inside = _alone(self.text, token.args)
        inside = Term(Kind.FUNCTION, "abs", (inside,)) if token.text == "|" else inside
        return replace(inside, start=token.start, end=token.end)

    def _delayed(self, name: Term) -> Term | None:
        """x(t - tau), if `name` is a variable and the bracket after it is a sum that takes something from t.

        x(t + 1) is a product, like x(1 + t).
        """
        group = self.next
        is_variable = name.kind is Kind.NAME and self._scope.roles.get(name.text) is Role.VARIABLE
        if not is_variable or group.kind is not Kind.GROUP or group.text == "|":
            return None
        first = group.args[0]
        sums = []
        while first.kind is Kind.OPERATOR and first.text in ("+", "-") and len(first.args) == 2:
            sums.append(first)
            first = first.args[0]
        if not (_is(first, "t") and any(part.text == "-" for part in sums)):
            return None
        _alone(self.text, self.take().args)
        innermost = sums.pop()
        delay = innermost.args[1] if innermost.text == "-" else operation("-", innermost.args[1])
        for part in reversed(sums):
            delay = operation("+" if part.text == "-" else "-", delay, part.args[1])
        return Term(Kind.DELAYED, name.text, (delay,), name.start, group.end)

    def _call(self, function: Term) -> Term:
        """f(x), and as papers print it: sin x, sin²(x)."""
        self._depth += 1
        if self._depth > _MOST_BARE_CALLS:
            raise self.refuse("too many functions are nested without brackets. Add the brackets.", function)
        power = self._function_power(function)
        if self.next.kind is Kind.GROUP and self.next.text != "|":
            group = self.take()
            call = replace(function, args=group.args, end=group.end)
        else:
            argument = self._bare_argument(function)
            call = replace(function, args=(argument,), end=argument.end)
        self._check_arguments(call)
        self._depth -= 1
        return replace(operation("^", call, power), end=call.end) if power else call

    def _function_power(self, function: Term) -> Term | None:
        if not self.sees("^"):
            return None
        self.take()
        power = self._atom() if self._sees_factor else self.next
        if power.kind is not Kind.NUMBER:
            name = function.text
            raise self.refuse(f"this power of {name} is unclear. Write {name}(x)^n, or the inverse by name.", function)
        return power

    def _bare_argument(self, function: Term) -> Term:
        name = function.text
        if not self._sees_factor or function.kind is Kind.DEFINED:
            message = f"{quoted(name)} is a function. Write {name}(...), or declare it in [parameters]."
            raise self.refuse(message, function)
        argument = self._power()
        dividing = self.sees("/") and self.source(function) != "√"
        if dividing or (self._sees_factor and self.next.kind not in _CALLS):
            sign = self.take().text if dividing else "*"
            after = self._signed()
            a, b = clipped(self.source(argument)), clipped(self.source(after))
            raise self._two_readings(function, after, f"{name}({a}{sign}{b})", f"{name}({a}){sign}{b}")
        return argument

    def _check_arguments(self, call: Term) -> None:
        built_in = FUNCTIONS[call.text] if call.kind is Kind.FUNCTION else None
        wanted = built_in.arguments if built_in else len(self._scope.arguments[call.text])
        if len(call.args) > wanted and (comma := _decimal_comma(self.text, call.args)):
            raise comma
        if len(call.args) < wanted or (len(call.args) > wanted and not (built_in and built_in.or_more)):
            count = "1 argument" if wanted == 1 else f"{wanted} arguments"
            raise self.refuse(f"{call.text} takes {count}, not {len(call.args)}. Correct the call.", call)
