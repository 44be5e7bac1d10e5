"""Parsing a formula into a tree."""

from functools import lru_cache
from typing import NamedTuple

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError


class FormulaError(Exception):
    """A formula that cannot be worked out. The text completes "The formula ..."."""


class Reference(NamedTuple):
    """A cell, a range or a name, as it is written."""

    text: str


class Call(NamedTuple):
    """A function or an operator."""

    name: str
    arguments: tuple["Tree", ...]


Tree = Reference | Call | float | str | None

_PRECEDENCE = {"^": 4, "*": 3, "/": 3, "+": 2, "-": 2, "&": 1}
"""Comparisons have 0."""


@lru_cache(1 << 12)
def parse(formula: str) -> Tree:
    try:
        tokens = [each for each in Tokenizer(f"={formula}").items if each.type != Token.WSPACE]
        tokens.reverse()
        tree = _expression(tokens, 0)
    except (TokenizerError, IndexError, ValueError):
        raise FormulaError("is not understood") from None
    if tokens:
        raise FormulaError("is not understood")
    return tree


def references(tree: Tree) -> list[Reference]:
    found, waiting = [], [tree]
    while waiting:
        if isinstance(each := waiting.pop(), Reference):
            found.append(each)
        elif isinstance(each, Call):
            waiting += each.arguments
    return found


def _expression(tokens: list[Token], least: int) -> Tree:
    """Takes tokens from the end of the list, up to an operator that binds less than `least`."""
    tree = _operand(tokens)
    while tokens and tokens[-1].type == Token.OP_POST:
        tokens.pop()
        tree = Call("/", (tree, 100.0))
    while tokens and tokens[-1].type == Token.OP_IN:
        if (precedence := _PRECEDENCE.get(tokens[-1].value, 0)) < least:
            break
        name, right = tokens.pop().value, _expression(tokens, precedence + 1)
        if name == "-":
            name, right = "+", Call("*", (-1.0, right))
        # A sum of hundreds of terms stays one level deep.
        is_run = name == "+" and isinstance(tree, Call) and tree.name == "+"
        tree = Call(
            name, (*(tree.arguments if isinstance(tree, Call) and is_run else [tree]), right)
        )
    return tree


def _operand(tokens: list[Token]) -> Tree:
    token = tokens.pop()
    if token.type == Token.OP_PRE:
        return Call("*", (-1.0 if token.value == "-" else 1.0, _operand(tokens)))
    if token.type in (Token.FUNC, Token.PAREN) and token.subtype == Token.OPEN:
        arguments = _arguments(tokens)
        if token.type == Token.PAREN and len(arguments) == 1:
            return arguments[0]
        return Call(token.value[:-1].upper().removeprefix("_XLFN."), arguments)
    if token.type == Token.ARRAY and token.subtype == Token.OPEN:
        return _array(tokens)
    if token.type != Token.OPERAND:
        raise ValueError
    if token.subtype == Token.ERROR or "#REF!" in token.value:
        raise FormulaError("refers to cells that were deleted")
    if token.subtype == Token.NUMBER:
        return float(token.value)
    if token.subtype == Token.LOGICAL:
        return float(token.value == "TRUE")
    if token.subtype == Token.TEXT:
        return str(token.value[1:-1].replace('""', '"'))
    return Reference(token.value)


def _array(tokens: list[Token]) -> Tree:
    """Such as {1,2;3,4}."""
    rows: list[list[Tree]] = [[_operand(tokens)]]
    while (after := tokens.pop()).subtype != Token.CLOSE:
        rows += [[]] * (after.subtype == Token.ROW)
        rows[-1].append(_operand(tokens))
    return Call("VSTACK", tuple(Call("HSTACK", tuple(row)) for row in rows))


def _arguments(tokens: list[Token]) -> tuple[Tree, ...]:
    arguments: list[Tree] = []
    while True:
        is_left_out = tokens[-1].type == Token.SEP or tokens[-1].subtype == Token.CLOSE
        arguments.append(None if is_left_out else _expression(tokens, 0))
        if (after := tokens.pop()).subtype == Token.CLOSE:
            return tuple(arguments)
        if after.type != Token.SEP:
            raise ValueError
