"""Formulas in XPPAUT's notation, whose precedence is its own: powers and comparisons bind alike, from the left."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

from sweep._input import values
from sweep._input.formula.functions import FUNCTIONS
from sweep._input.formula.syntax import COMPARISONS, Kind, Run, Term, fold, mistake, operation, read_brackets, walk
from sweep._input.formula.tokens import NUMBER, number
from sweep._input.formula.unparse import unparse
from sweep._input.limits import FORMULA_LENGTH
from sweep._input.messages import DECIMAL_COMMA, quoted, suggestion
from sweep._input.xppaut.statements import NAME, Role, Statements

_TOKEN = re.compile(
    rf"(?P<NUMBER>{NUMBER})|(?P<NAME>[iI]'|{NAME})|(?P<OPERATOR>\*\*|[<>=!]=|[-+*/^<>&|])"
    r"|(?P<OPEN>\()|(?P<CLOSE>\))|(?P<COMMA>,)|\S"
)
_SAME = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt abs heav sign ceil mod min max erf erfc"
_FUNCTIONS = {name: name for name in _SAME.split()} | {"ln": "log", "flr": "floor"}
_KEYWORDS = ("if", "then", "else", "sum", "of", "shift", "not")
RESERVED = {*_FUNCTIONS, *_KEYWORDS, "t", "pi"}
_ZERO = Term(Kind.NUMBER, "0")
_INDEX = "i'"


class Expression:
    """Reads one formula into its `term`, and records what may need a note."""

    def __init__(self, text: str, statements: Statements, arguments: tuple[str, ...] = ()) -> None:
        self.text, self.statements = text, statements
        self._local = {f"arg{i}": name for i, name in enumerate(arguments, 1)} | {a.lower(): a for a in arguments}
        self.surprising = False  # ordinary precedence would give it another meaning
        self.misplaced_not = False  # after an operator that binds at least as tightly, where XPPAUT miscalculates
        self.sum_before_index = False  # i' is used after an inner sum
        self.calls_before_index: set[str] = set()  # the functions that a sum calls before it uses i'
        self._sum_starts: list[int] = []
        self.summed = 0  # operations that sums have been written out to
        terms = read_brackets(text, self._tokens(), lambda run, end: _Parser(self, run, end).formula())
        self.term = fold(self.alone(terms), self._shifted)

    @property
    def has_sum(self) -> bool:
        return bool(self._sum_starts)

    def record_sum(self, start: int, body: Term) -> None:
        """Inner sums are recorded first."""
        indices = [part.start for part in walk(body) if part.kind is Kind.BUILT_IN and part.text == _INDEX]
        last_index = max(indices, default=0)
        self.sum_before_index |= any(start < inner < last_index for inner in self._sum_starts)
        calls = (part for part in walk(body) if part.kind is Kind.DEFINED)
        self.calls_before_index.update(call.text for call in calls if call.args[-1].end < last_index)
        self._sum_starts.append(start)

    def alone(self, terms: tuple[Term, ...]) -> Term:
        if len(terms) > 1:
            raise mistake(self.text, terms[0].end, terms[1].start, f"this comma is out of place. {DECIMAL_COMMA}")
        return terms[0]

    def _tokens(self) -> Iterator[Term]:
        for match in _TOKEN.finditer(self.text):
            if match.lastgroup is None:
                raise mistake(self.text, *match.span(), f"{quoted(match[0])} has no meaning in a formula. Remove it.")
            if match.lastgroup == "NUMBER":
                yield number(self.text, *match.span(), match[0])
            elif match.lastgroup == "NAME":
                yield Term(*self._meaning(match), (), *match.span())
            else:
                yield Term(Kind[match.lastgroup], {"**": "^", "|": "or"}.get(match[0], match[0]), (), *match.span())

    def _meaning(self, match: re.Match[str]) -> tuple[Kind, str]:
        word, declared = match[0].lower(), self.statements.declared
        if word in self._local:
            return Kind.NAME, self._local[word]
        if word in declared:
            return Kind.DEFINED if declared[word].role is Role.FUNCTION else Kind.NAME, declared[word].name
        if word in ("t", "pi", _INDEX):
            return Kind.BUILT_IN, word
        if word in RESERVED or word == "delay":
            return Kind.FUNCTION, _FUNCTIONS.get(word, word)
        hint = suggestion(word, [*(entry.name for entry in declared.values()), *_FUNCTIONS])
        remedy = f"Declare it, as in par {match[0][:40]}=1; names from aux lines cannot be used."
        raise mistake(self.text, *match.span(), f"{quoted(match[0])} is not declared.{hint} {remedy}")

    def _shifted(self, term: Term, args: list[Term]) -> Term:
        """shift(u0, 2) is the variable declared two places after u0."""
        if term.kind is Kind.BUILT_IN and term.text == _INDEX:
            raise mistake(self.text, term.start, term.end, "i' stands outside a sum. Write sum(0,9)of(...).")
        if term.kind is Kind.FUNCTION and term.text == "delay":
            return self._delayed(term, *args)
        if term.kind is not Kind.FUNCTION or term.text != "shift":
            return replace(term, args=tuple(args))
        name = self.statements.shifted(args[0].text, self.whole(args[1])) if args[0].kind is Kind.NAME else None
        if name is None:
            raise mistake(self.text, term.start, term.end, "this shift leads to no declared name. Correct it.")
        return Term(Kind.NAME, name)

    def _delayed(self, call: Term, name: Term, delay: Term) -> Term:
        variables = [entry.name for entry in self.statements.of(Role.VARIABLE)]
        if name.kind is not Kind.NAME or name.text not in variables:
            raise mistake(self.text, call.start, call.end, "only a variable can be delayed. Write delay(x, tau).")
        return replace(call, kind=Kind.DELAYED, text=name.text, args=(delay,))

    def whole(self, term: Term) -> int:
        """The whole part of a term made of numbers."""
        if any(part.kind not in (Kind.NUMBER, Kind.OPERATOR, Kind.FUNCTION) for part in walk(term)):
            raise mistake(self.text, term.start, term.end, "only fixed numbers are supported here. Write the number.")
        return int(float(term.text) if term.kind is Kind.NUMBER else values.number(unparse(term)))


class _Parser(Run):
    def __init__(self, expression: Expression, tokens: list[Term], end: int) -> None:
        super().__init__(expression.text, tokens, end)
        self._expression = expression

    def formula(self) -> Term:
        signs = {term.text for term in self._waiting if term.kind is Kind.OPERATOR}
        if signs & {*COMPARISONS, "&", "or"} and signs & {"+", "-", "*", "/"}:
            self._expression.surprising = True
        value = self._product()
        while self.sees("+", "-", "or"):
            sign, right = self.take().text, self._product()
            either = operation(">", operation("+", _truth(value), _truth(right)), _ZERO)
            value = either if sign == "or" else operation(sign, value, right)
        if self.next.kind is not Kind.END:
            raise self.refuse("an operator is missing here. Write * for a product.", self.next)
        return value

    def _product(self) -> Term:
        value = self._signed(leading=True)
        while self.sees("*", "/", "&"):
            sign, right = self.take().text, self._signed()
            value = operation("*", _truth(value), _truth(right)) if sign == "&" else operation(sign, value, right)
        return value

    def _signed(self, leading: bool = False) -> Term:
        """A minus sign or a `not` applies to the whole chain of powers and comparisons after it."""
        denied = leading and self.next.kind is Kind.FUNCTION and self.next.text == "not"
        minus = self.negated()
        value = self._arguments(self.take(), 1)[0] if denied else self._atom()
        links = 0
        while self.sees("^", *COMPARISONS):
            sign, negative, right = self.take().text, self.negated(), self._atom()
            value, links = operation(sign, value, operation("-", right) if negative else right), links + 1
        self._expression.surprising |= links > 1 or (denied and links > 0)
        if denied:
            return operation("==", value, _ZERO)
        return operation("-", value) if minus else value

    def _atom(self) -> Term:
        token = self.take()
        if token.kind in (Kind.OPERATOR, Kind.END):
            raise self.refuse("a number or name is missing here. Complete the formula.", token)
        if token.kind is Kind.GROUP:
            return self._expression.alone(token.args)
        if token.kind is Kind.DEFINED:
            count = len(self._expression.statements.declared[token.text.lower()].arguments)
            return replace(token, args=self._arguments(token, count))
        return self._call(token) if token.kind is Kind.FUNCTION else token

    def _call(self, token: Term) -> Term:
        if token.text == "if":
            parts = *self._arguments(token, 1), self._after("then"), self._after("else")
            return replace(token, args=parts)
        if token.text == "not":
            self._expression.misplaced_not = True
            return operation("==", *self._arguments(token, 1), _ZERO)
        if token.text == "sum":
            return self._sum(token)
        if token.text == "delay":
            return replace(token, args=self._arguments(token, 2))
        if token.text != "shift" and token.text not in FUNCTIONS:
            raise self.refuse(f"{quoted(token.text)} is out of place. Write if(...)then(...)else(...).", token)
        count = 2 if token.text == "shift" else FUNCTIONS[token.text].arguments
        return replace(token, args=self._arguments(token, count))

    def _arguments(self, function: Term, count: int) -> tuple[Term, ...]:
        group = self.take()
        if group.kind is not Kind.GROUP or len(group.args) != count:
            raise self.refuse(f"{self.source(function)} needs {count} argument(s) in brackets. Correct it.", function)
        return group.args

    def _after(self, keyword: str) -> Term:
        token = self.take()
        if token.kind is not Kind.FUNCTION or token.text != keyword:
            raise self.refuse(f"{keyword}(...) is missing here. Add it.", token)
        return self._arguments(token, 1)[0]

    def _sum(self, token: Term) -> Term:
        first, last = map(self._expression.whole, self._arguments(token, 2))
        body = self._after("of")
        self._expression.summed += max(last - first + 1, 0) * sum(1 for _ in walk(body))
        if self._expression.summed > FORMULA_LENGTH:
            raise self.refuse(f"this sum is too long: the limit is {FORMULA_LENGTH:,} operations. Shorten it.", token)
        self._expression.record_sum(token.start, body)
        parts = [substituted(body, _INDEX, number_term(index)) for index in range(first, last + 1)]
        return reduce(partial(operation, "+"), parts) if parts else _ZERO


def number_term(value: float) -> Term:
    size = Term(Kind.NUMBER, repr(abs(value)))
    return operation("-", size) if value < 0 else size


def substituted(term: Term, built_in: str, value: Term) -> Term:
    def rebuild(part: Term, args: list[Term]) -> Term:
        return value if part.kind is Kind.BUILT_IN and part.text == built_in else replace(part, args=tuple(args))

    return fold(term, rebuild)


def _truth(term: Term) -> Term:
    return term if term.kind is Kind.OPERATOR and term.text in COMPARISONS else operation("!=", term, _ZERO)
