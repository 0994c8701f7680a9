"""Equations as people write them, to and from the matrix Q. Text is parsed, never run.

Arithmetic is in exact fractions, so each coefficient is rounded once, at the end.
"""

import math
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple, NoReturn

import numpy as np

from ...support.arrays import Floats

MAX_LENGTH = 1000
MAX_NESTING = 32
MAX_EXPONENT = 64
_MAX_DECIMAL_EXPONENT = 400
_MAX_BITS = 8192

# Where each term sits in Q. The letters are those of ax^2 + 2bxy + ... + 2iz + j.
TERMS = {
    "xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2),
    "yz": (1, 2), "x": (0, 3), "y": (1, 3), "z": (2, 3), "": (3, 3),
}  # fmt: skip
Polynomial = dict[str, Fraction]  # each term's factor, by the keys of TERMS; none is 0

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_RAISED = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_LOOKALIKES = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅∙•×∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\u2062\ufeff", " "),
    "ˆ": "^",
}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
    rf"|(?P<raised>[{_SUPERSCRIPTS}]+)|(?P<name>[a-zπ_]+)|(?P<sign>\*\*|==|\S)"
)


class _Token(NamedTuple):
    kind: str  # "variable", "end", or a group of _TOKEN
    text: str
    position: int  # of its first character, counted from 1


def parse_equation(text: str) -> Floats:
    """The symmetric 4x4 Q of the left side minus the right side."""
    polynomial = _Parser(_tokens(text)).equation()
    if not polynomial:
        raise ValueError("the equation reduces to 0 = 0, which every point satisfies")
    if set(polynomial) == {""}:
        raise ValueError("the equation has no x, y or z left in it")
    q = np.zeros((4, 4))
    for term, coefficient in polynomial.items():
        if not Fraction(1, 10**300) <= abs(coefficient) <= 10**300:
            raise ValueError(f"the {term or 'constant'} term is outside 1e-300 to 1e300")
        i, j = TERMS[term]
        q[i, j] = q[j, i] = float(coefficient if i == j else coefficient / 2)
    return q


def parse_number(text: str) -> float:
    """A constant such as 0.1 or 1/3, written as in an equation."""
    polynomial = _Parser(_tokens(text)).equation()
    if set(polynomial) - {""} or "=" in text or abs(polynomial.get("", Fraction())) > 10**300:
        raise ValueError(f"'{text}' is not a number")
    return float(polynomial.get("", 0))


def format_equation(q: Floats) -> str:
    """Text that `parse_equation` reads back as exactly `q`."""
    text = ""
    for term, (i, j) in TERMS.items():
        coefficient = float(q[i, j]) * (1 if i == j else 2)
        if not coefficient:
            continue
        if text:
            text += " - " if coefficient < 0 else " + "
        elif coefficient < 0:
            text = "-"
        text += _format_term(abs(coefficient), term)
    return f"{text or 0} = 0"


def _format_term(size: float, term: str) -> str:
    number = repr(size).removesuffix(".0")
    if not term:
        return number
    variables = f"{term[0]}^2" if term in ("xx", "yy", "zz") else term
    if number == "1":
        return variables
    return f"{number} {variables}" if "e" in number else f"{number}{variables}"


def _plain(character: str) -> str:
    """One character for one, so that positions in messages match what was typed."""
    if character in _SUPERSCRIPTS or character in _LOOKALIKES:
        return _LOOKALIKES.get(character, character)
    folded = unicodedata.normalize("NFKC", character).lower()
    return folded if len(folded) == 1 else character


def _tokens(text: str) -> list[_Token]:
    if not isinstance(text, str):
        raise ValueError(f"an equation must be text, not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the equation has {len(text)} characters; the limit is {MAX_LENGTH}")
    tokens = []
    for match in _TOKEN.finditer("".join(map(_plain, text))):
        word = match.group()
        position = match.start() + 1
        if match.lastgroup == "name" and set(word) <= set("xyz"):
            tokens += [_Token("variable", letter, position + i) for i, letter in enumerate(word)]
        else:
            word = {"**": "^", "==": "="}.get(word, word)
            tokens.append(_Token(match.lastgroup or "", word, position))
    return [*tokens, _Token("end", "", len(text) + 1)]


def _refuse(token: _Token, problem: str) -> NoReturn:
    raise ValueError(f"{problem}, at character {token.position}")


def _combined(a: Polynomial, b: Polynomial, sign: int) -> Polynomial:
    """a + sign * b, without the terms that come to 0."""
    sums = {term: a.get(term, Fraction()) + sign * b.get(term, Fraction()) for term in {*a, *b}}
    return {term: value for term, value in sums.items() if value}


def _product(a: Polynomial, b: Polynomial, token: _Token) -> Polynomial:
    result: Polynomial = {}
    for left, x in a.items():
        for right, y in b.items():
            if len(left + right) > 2:
                _refuse(token, "a cubic or higher term: a quadric's degree is at most 2")
            value = x * y
            if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MAX_BITS:
                _refuse(token, "a number with too many digits")
            result = _combined(result, {"".join(sorted(left + right)): value}, 1)
    return result


def _constant(polynomial: Polynomial, token: _Token, problem: str) -> Fraction:
    if set(polynomial) - {""}:
        _refuse(token, problem)
    return polynomial.get("", Fraction())


def _reciprocal(polynomial: Polynomial, token: _Token) -> Polynomial:
    divisor = _constant(polynomial, token, "division by a variable")
    if not divisor:
        _refuse(token, "division by zero")
    return {"": 1 / divisor}


class _Parser:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(self, tokens: list[_Token]) -> None:
        self.tokens = tokens[::-1]  # the next one is last
        self.depth = 0

    @property
    def ahead(self) -> _Token:
        return self.tokens[-1]

    def equation(self) -> Polynomial:
        result = self.sum()
        if self.ahead.text == "=":
            self.tokens.pop()
            result = _combined(result, self.sum(), -1)
        if self.ahead.text in _BRACKETS.values():
            _refuse(self.ahead, f"unbalanced bracket: '{self.ahead.text}' closes nothing")
        if self.ahead.kind != "end":
            self.unexpected()
        return result

    def sum(self) -> Polynomial:
        result = self.product()
        while self.ahead.text in ("+", "-"):
            result = _combined(result, self.product(), 1)  # `signed` reads the sign
        return result

    def product(self) -> Polynomial:
        result = self.signed()
        while True:
            token = self.ahead
            if token.text in ("*", "/"):
                self.tokens.pop()
                factor = self.signed()
                factor = _reciprocal(factor, token) if token.text == "/" else factor
            elif token.kind in ("variable", "name") or token.text in _BRACKETS:
                factor = self.signed()
            elif token.kind == "number":
                _refuse(token, f"'{token.text}' needs an operator before it, such as * or ^")
            else:
                return result
            result = _product(result, factor, token)

    def signed(self) -> Polynomial:
        sign = 1
        while self.ahead.text in ("+", "-"):
            if self.tokens.pop().text == "-":
                sign = -sign
        if self.depth > MAX_NESTING:
            _refuse(self.ahead, f"nesting deeper than the limit of {MAX_NESTING}")
        self.depth += 1
        result = self.power()
        self.depth -= 1
        return _combined({}, result, sign)

    def power(self) -> Polynomial:
        base = self.atom()
        token = self.ahead
        if token.kind == "raised":
            digits = self.tokens.pop().text.translate(_RAISED)
            if not re.fullmatch(r"-?[0-9]+", digits):
                _refuse(token, "an exponent that is no number")
            exponent = Fraction(digits)
        elif token.text == "^":
            self.tokens.pop()
            exponent = _constant(self.signed(), token, "a variable in an exponent")
        else:
            return base
        if exponent.denominator != 1 or abs(exponent) > MAX_EXPONENT:
            _refuse(token, f"an exponent must be a whole number, at most {MAX_EXPONENT} in size")
        base = _reciprocal(base, token) if exponent < 0 else base
        result = {"": Fraction(1)}
        for _ in range(abs(exponent.numerator)):
            result = _product(result, base, token)
        return result

    def atom(self) -> Polynomial:
        token = self.ahead
        if token.kind == "number":
            if abs(int(token.text.partition("e")[2] or 0)) > _MAX_DECIMAL_EXPONENT:
                _refuse(token, "a number out of range")
            return _combined({}, {"": Fraction(self.tokens.pop().text)}, 1)
        if token.kind == "variable":
            return {self.tokens.pop().text: Fraction(1)}
        if token.text in ("pi", "π"):
            self.tokens.pop()
            return {"": Fraction(math.pi)}
        if token.text == "sqrt" and self.tokens[-2].text in _BRACKETS:
            self.tokens.pop()
            value = _constant(self.bracketed(), token, "the square root of a variable")
            if not 0 <= value <= 10**300:
                _refuse(token, "the square root of a negative or huge number")
            return _combined({}, {"": Fraction(math.sqrt(value))}, 1)
        if token.text not in _BRACKETS:
            self.unexpected()
        return self.bracketed()

    def bracketed(self) -> Polynomial:
        opening = self.tokens.pop()
        result = self.sum()
        if self.ahead.text != _BRACKETS[opening.text]:
            if self.ahead.text in ("", "=", *_BRACKETS.values()):
                _refuse(opening, f"unbalanced bracket: '{opening.text}' is never closed")
            self.unexpected()
        self.tokens.pop()
        return result

    def unexpected(self) -> NoReturn:
        token = self.ahead
        if token.kind == "name":
            _refuse(token, f"unknown name '{token.text}': the variables are x, y and z")
        if token.text == ",":
            _refuse(token, "ambiguous comma: write decimals with a point, and no separators")
        if token.kind == "end":
            _refuse(token, "the equation ends where a number or variable should follow")
        _refuse(token, f"unexpected {token.text!r}")
