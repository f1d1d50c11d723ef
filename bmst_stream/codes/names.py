"""Basic codes by name."""

import re
from functools import lru_cache

from bmst_stream.codes.basic import MAX_BASIC_LENGTH
from bmst_stream.codes.matrix import NAMED_GENERATORS, MatrixCode
from bmst_stream.codes.words import Word, WordCode
from bmst_stream.errors import ParameterError

_MAX_NAME_LENGTH = 4096
_WORD = re.compile(r"(?:([0-9]{1,9})\*)?(R|SPC)\[([0-9]{1,9}),([0-9]{1,9})\]")
_MATRIX = re.compile(r"G\[([01]+(?:[,;][01]+)*)\]")
_MATRIX_BY_NAME = {name.upper(): f"G[{rows}]" for name, rows in NAMED_GENERATORS.items()}


@lru_cache(maxsize=64)
def parse_basic(name: str) -> WordCode | MatrixCode:
    """The basic code of this name, in any letter case.

    >>> parse_basic("spc[4, 3]").name, parse_basic("hamming[7,4]").k
    ('SPC[4,3]', 4)
    """
    if len(name) > _MAX_NAME_LENGTH:
        raise ParameterError(f"the basic code's name has {len(name)} characters; the limit is {_MAX_NAME_LENGTH}")
    text = "".join(name.split()).upper()
    if matrix := _MATRIX.fullmatch(_MATRIX_BY_NAME.get(text, text)):
        return MatrixCode([[int(bit) for bit in row] for row in re.split("[,;]", matrix[1])])
    terms = [_parse_term(term, name) for term in text.split("+")]
    length = sum(count * word.n for count, word in terms)
    if length > MAX_BASIC_LENGTH:
        raise ParameterError(f"the basic code has {length} bits; the limit is {MAX_BASIC_LENGTH}")
    return WordCode(tuple(word for count, word in terms for _ in range(count)))


def _parse_term(term: str, name: str) -> tuple[int, Word]:
    match = _WORD.fullmatch(term)
    if not match or int(match[1] or 1) == 0:
        raise ParameterError(
            f"unknown basic code {name[:60]!r}: use R[N,1], SPC[N,N-1], a sum such as R[2,1]+2*SPC[3,2], "
            f"{', '.join(NAMED_GENERATORS)}, or generator rows such as G[101,011]"
        )
    kind, n, k = match[2], int(match[3]), int(match[4])
    if n < 2 or k != (1 if kind == "R" else n - 1):
        form = "R[N,1]" if kind == "R" else "SPC[N,N-1]"
        raise ParameterError(f"there is no basic code {kind}[{n},{k}]: the form is {form}, with N at least 2")
    return int(match[1] or 1), Word(n, k)
