"""The syntax tree of a function, and the constants that Python folds in it."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any


class Untranslatable(Exception):
    """The function must be left to Numba."""


def definition_of(function: Any) -> ast.FunctionDef:
    """The source is trusted only if it compiles to the function's own code, for the file may have changed since."""
    code = function.__code__
    definitions, codes = _read(code.co_filename)
    definition = definitions.get((code.co_name, code.co_firstlineno))
    if definition is None or code not in codes:
        raise Untranslatable("its source is not at hand")
    return definition


@lru_cache(maxsize=256)
def _read(file_name: str) -> tuple[dict[tuple[str, int], ast.FunctionDef], set[CodeType]]:
    text = "".join(linecache.getlines(file_name))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree, code = ast.parse(text), compile(text, file_name, "exec", dont_inherit=True)
    except SyntaxError:
        return {}, set()
    functions = (node for node in _statements(tree.body) if isinstance(node, ast.FunctionDef))
    return {(node.name, _first_line(node)): node for node in functions}, set(_codes(code))


def _first_line(node: ast.FunctionDef) -> int:
    return node.decorator_list[0].lineno if node.decorator_list else node.lineno


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in body:
        yield statement
        yield from _statements(getattr(statement, "body", []) + getattr(statement, "orelse", []))


def assigned_in(loop: ast.stmt) -> set[str]:
    """The variables that a loop may assign."""
    targets: list[ast.expr | None] = []
    for statement in _statements([loop]):
        targets += [*getattr(statement, "targets", []), getattr(statement, "target", None)]
    return {name for target in targets for name in _names(target)}


def _names(target: ast.expr | None) -> Iterator[str]:
    if isinstance(target, ast.Name):
        yield target.id
    elif isinstance(target, ast.Tuple):
        for item in target.elts:
            yield from _names(item)


def is_literal(node: ast.expr) -> bool:
    """Python works out such an expression before Numba sees it, and by its own rules: 2**-1 is not 0."""
    if isinstance(node, ast.BinOp):
        return is_literal(node.right) and is_literal(node.left)
    return is_literal(node.operand) if isinstance(node, ast.UnaryOp) else isinstance(node, ast.Constant)
