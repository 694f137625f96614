"""Reads a fault tree's logic from text: `or`, `and`, `not` (loosest to tightest), `atleast(k, ...)` and `xor(...)`."""

import re
import unicodedata
from collections.abc import Container
from contextlib import suppress
from itertools import islice

from phasewise.errors import InputError, did_you_mean
from phasewise.inputs import limits
from phasewise.inputs.wording import shown
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator

KEYWORDS = frozenset({"and", "or", "not", "true", "false"})

_WORD = r"""(?:[\w-]|[^\x00-\x7f\s])++"""
_NAME = re.compile(rf"""{_WORD}|"[^"]+"|'[^']+'""")
_TOKEN = re.compile(rf"{_NAME.pattern}|&&|\|\||\S")
_NAME_TOKENS = 12  # the most words and signs of a name that is found without quotes
_INSTEAD = {
    **dict.fromkeys(("&", "&&", "*"), ' Write "and".'),
    **dict.fromkeys(("|", "||", "+"), ' Write "or".'),
    **dict.fromkeys(("!", "~"), ' Write "not".'),
    **dict.fromkeys(("^", "xor"), ' Write "xor(a, b)".'),
}


def _tokens(text: str) -> list[str]:
    """The expression's words and signs. Raises InputError if there are too many."""
    matches = _TOKEN.finditer(unicodedata.normalize("NFC", text))
    tokens = [match[0] for match in islice(matches, limits.EXPRESSION_TERMS + 1)]
    if len(tokens) > limits.EXPRESSION_TERMS:
        raise InputError(f"the expression is longer than the limit of {limits.EXPRESSION_TERMS:,} words and signs.")
    return tokens


def needs_quotes(name: str) -> bool:
    return not re.fullmatch(_WORD, name)


def with_names_quoted(text: str, names: Container[str]) -> str:
    """The expression with quotes around these names, if it cannot be read without them.

    YAML takes the quotes of `fails: "left motor"` for its own, so the author cannot see that they are missing.
    """
    with suppress(InputError):
        parse_expression(text)
        return text
    text = unicodedata.normalize("NFC", text)
    spans = [match.span() for match in islice(_TOKEN.finditer(text), limits.EXPRESSION_TERMS)]
    pieces, done = [], 0
    for place, (start, _) in enumerate(spans):
        ends = [end for _, end in spans[place : place + _NAME_TOKENS]] if start >= done else []
        if end := next((end for end in reversed(ends) if text[start:end] in names), 0):
            quote = "'" if '"' in text[start:end] else '"'
            pieces += [text[done:start], quote, text[start:end], quote]
            done = end
    return "".join([*pieces, text[done:]])


def parse_expression(text: str) -> Formula:
    """The formula that `text` spells. Whether its names are defined is for the caller to check."""
    tokens = _tokens(text)
    if not tokens:
        raise InputError('the expression is empty. Write one such as "a or b and c", or "false" for never.')
    parser = _Parser(tokens)
    formula = parser.any_of(0)
    parser.expect("", '"and" or "or"')
    return formula


class _Parser:
    """A recursive-descent parser, as deep as the limit on an expression's depth. The empty token is the end."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens = [*tokens, ""]
        self._at = 0

    def any_of(self, depth: int) -> Formula:
        terms: list[Formula] = []
        while not terms or self._take("or"):
            parts = [self._operand(depth)]
            while self._take("and"):
                parts.append(self._operand(depth))
            terms.append(Gate(Operator.AND, tuple(parts)) if parts[1:] else parts[0])
        return Gate(Operator.OR, tuple(terms)) if terms[1:] else terms[0]

    def expect(self, token: str, wanted: str) -> None:
        if not self._take(token):
            raise self._unexpected(wanted)

    def _operand(self, depth: int) -> Formula:
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}. Name a part as a gate."
            )
        if self._take("not"):
            return Gate(Operator.NOT, (self._operand(depth + 1),))
        if self._take("("):
            inner = self.any_of(depth + 1)
            self.expect(")", '"and", "or" or ")"')
            return inner
        for word, value in (("true", True), ("false", False)):
            if self._take(word):
                return Constant(value)
        name = self._name("a name")
        if self._take("("):
            return self._call(name, depth + 1)
        return Event(name, self._name("the name of a mode") if self._take(".") else None)

    def _call(self, function: str, depth: int) -> Gate:
        if function.lower() == "xor":
            inputs = self._arguments(depth)
            if len(inputs) < 2:
                raise InputError('xor needs two inputs, as in "xor(a, b)".')
            return Gate(Operator.XOR, inputs)
        if function.lower() != "atleast":
            hint = did_you_mean(function, ["atleast", "xor"]) or ' Is an "and" or "or" missing before the bracket?'
            raise InputError(f'{shown(function)} is not a function; there are "atleast" and "xor".{hint}')
        count = self._tokens[self._at]
        if not re.fullmatch("[0-9]{1,9}", count):
            raise self._unexpected('a whole number, as in "atleast(2, a, b, c)",')
        self._at += 1
        self.expect(",", '","')
        inputs = self._arguments(depth)
        if not 1 <= int(count) <= len(inputs):
            raise InputError(f"atleast({count}, ...) needs a count from 1 to its number of inputs, {len(inputs)}.")
        return Gate(Operator.ATLEAST, inputs, int(count))

    def _arguments(self, depth: int) -> tuple[Formula, ...]:
        inputs = [self.any_of(depth)]
        while self._take(","):
            inputs.append(self.any_of(depth))
        self.expect(")", '"," or ")"')
        return tuple(inputs)

    def _name(self, wanted: str) -> str:
        token = self._tokens[self._at]
        if token.lower() in KEYWORDS or not _NAME.fullmatch(token):
            raise self._unexpected(wanted)
        self._at += 1
        return token[1:-1] if token[0] in "\"'" else token

    def _take(self, token: str) -> bool:
        found = self._tokens[self._at].lower() == token
        self._at += found
        return found

    def _unexpected(self, wanted: str) -> InputError:
        token = self._tokens[self._at]
        where = f"after {shown(' '.join(self._tokens[max(self._at - 3, 0) : self._at]))}" if self._at else "first"
        found = f"found {shown(token)}" if token else "the expression ends"
        hint = _INSTEAD.get(token.lower(), "")
        if not hint and token.lower() not in KEYWORDS and _NAME.fullmatch(token) and '"or"' in wanted:
            hint = did_you_mean(token, ["and", "or"]) or " If this is one name, it is not defined."
        return InputError(f"expected {wanted} {where}, but {found}.{hint}")
