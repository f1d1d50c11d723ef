"""Repetition and single-parity-check codes, and time-sharing between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bmst_stream.codes.basic import MAX_BASIC_LENGTH
from bmst_stream.errors import ParameterError


class Word(NamedTuple):
    """R[n,1] if k is 1, else SPC[n,n-1] with its parity bit last."""

    n: int
    k: int

    @property
    def name(self) -> str:
        return f"{'R' if self.k == 1 else 'SPC'}[{self.n},{self.k}]"


@dataclass(frozen=True)
class WordCode:
    """Short words side by side: one for R or SPC alone, several for a time-shared rate."""

    words: tuple[Word, ...]

    @cached_property
    def n(self) -> int:
        return sum(word.n for word in self.words)

    @cached_property
    def k(self) -> int:
        return sum(word.k for word in self.words)

    @property
    def name(self) -> str:
        runs = ((len(list(run)), word.name) for word, run in groupby(self.words))
        return "+".join(name if count == 1 else f"{count}*{name}" for count, name in runs)

    def placed(self) -> Iterator[tuple[Word, int, int]]:
        """Each word, with the index of its first information bit and of its first coded bit."""
        first_input = first_output = 0
        for word in self.words:
            yield word, first_input, first_output
            first_input += word.k
            first_output += word.n

    @property
    def generator(self) -> np.ndarray:
        return self.encode(np.eye(self.k, dtype=np.uint8))

    def encode(self, bits: np.ndarray) -> np.ndarray:
        coded = np.empty((len(bits), self.n), np.uint8, order="F")
        for word, source, target in self.placed():
            data = bits[:, source : source + word.k]
            coded[:, target : target + word.k] = data
            coded[:, target + word.k : target + word.n] = np.bitwise_xor.reduce(data, axis=1, keepdims=True)
        return coded

    def decode(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        extrinsic, information = np.empty(llrs.shape), np.empty((len(llrs), self.k))
        for word, source, target in self.placed():
            span = slice(target, target + word.n)
            own = llrs[:, span]
            extrinsic[:, span] = own.sum(axis=1, keepdims=True) - own if word.k == 1 else _parity_extrinsic(own)
            information[:, source : source + word.k] = (own + extrinsic[:, span])[:, : word.k]
        return extrinsic, information


def _parity_extrinsic(llrs: np.ndarray) -> np.ndarray:
    soft = np.tanh(-llrs / 2)
    others = [np.delete(soft, bit, axis=1).prod(axis=1) for bit in range(llrs.shape[1])]
    return -2 * np.arctanh(np.clip(np.transpose(others), -1 + 1e-15, 1 - 1e-15))


def basic_for_rate(rate: str) -> str:
    """The name of the mix of R and SPC words that has rate K/N.

    The words are those nearest the rate: a weaker word in the mix would set the error floor.

    >>> basic_for_rate("3/5"), basic_for_rate("2/5"), basic_for_rate("6/8")
    ('R[2,1]+SPC[3,2]', 'R[2,1]+R[3,1]', 'SPC[4,3]')
    """
    parts = str(rate).split("/")
    if len(parts) != 2 or not all(part.strip().isdecimal() and len(part) < 12 for part in parts):
        raise ParameterError(f"a code rate is written K/N, such as 3/4, not {rate!r}")
    if not 0 < int(parts[0]) < int(parts[1]):
        raise ParameterError(f"a code rate lies between 0 and 1, and {rate} does not")
    k, n = Fraction(int(parts[0]), int(parts[1])).as_integer_ratio()
    if n > MAX_BASIC_LENGTH:
        raise ParameterError(f"the code rate {rate} needs a basic code of {n} bits; the limit is {MAX_BASIC_LENGTH}")
    count = min(k, n - k)
    lengths = [(n + index) // count for index in range(count)]
    return WordCode(tuple(Word(length, 1 if 2 * k <= n else length - 1) for length in lengths)).name
