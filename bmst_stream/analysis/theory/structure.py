"""A code as a matrix, and its words sorted by how they are superposed."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import scipy.sparse

from bmst_stream.codes.code import Code
from bmst_stream.codes.interleavers import taps
from bmst_stream.codes.words import Word, WordCode
from bmst_stream.errors import ParameterError

MAX_MATRIX_ENTRIES = 200_000_000


class WordClass(NamedTuple):
    """Words of the basic code that are alike in kind, and in which later layers carry their bits."""

    word: Word | None  # None: a basic code that is not made of R and SPC words
    joined: np.ndarray  # [bit of the word, lag]: whether that bit is superposed that many layers on
    number: int  # of such words in a layer


def word_classes(code: Code) -> list[WordClass]:
    basic = code.basic_code
    spans: list[tuple[Word | None, slice]] = [(None, slice(None))]
    if isinstance(basic, WordCode):
        spans = [(word, slice(start, start + word.n)) for word, _, start in basic.placed()]
    joined = np.ones((code.memory + 1, code.n), bool)
    if code.superposition < 1:
        joined = np.array([np.isin(np.arange(code.n), sources) for sources in taps(code)])
    by_word = joined.reshape(-1, basic.n, code.order).T
    # Neighbouring words are nearly always alike, so only the first of each run is looked at.
    starts = np.flatnonzero(np.r_[True, (by_word[1:] != by_word[:-1]).any(axis=(1, 2))])
    numbers: Counter[tuple[Word | None, bytes]] = Counter()
    for start, run in zip(starts, np.diff(np.r_[starts, code.order]), strict=True):
        for word, span in spans:
            numbers[word, by_word[start, span].tobytes()] += int(run)
    return [
        WordClass(word, np.frombuffer(pattern, bool).reshape(-1, code.memory + 1), number)
        for (word, pattern), number in numbers.items()
    ]


def generator_matrix(code: Code) -> scipy.sparse.csr_matrix:
    """G_BMST of one frame, L k by (L + m) n: the frame's bits times it, modulo 2, are what the encoder sends.

    >>> generator_matrix(Code(order=4, memory=2, length=5)).shape
    (20, 56)
    """
    short = np.asarray(code.basic_code.encode(np.eye(code.basic_code.k, dtype=np.uint8)), np.uint8)
    entries = np.count_nonzero(short) * code.order * (code.memory + 1) * code.length
    if entries > MAX_MATRIX_ENTRIES:
        raise ParameterError(f"this generator matrix has {entries} entries; the limit is {MAX_MATRIX_ENTRIES}")
    layer = scipy.sparse.kron(scipy.sparse.csr_matrix(short), scipy.sparse.identity(code.order, np.uint8), "csc")
    # Index -1, for a bit that is not superposed, picks an empty last column.
    layer = scipy.sparse.hstack([layer, scipy.sparse.csc_matrix((code.k, 1), dtype=np.uint8)], "csc")
    band = layer[:, taps(code).ravel() % (code.n + 1)].tocsr()
    steps = np.arange(code.length)[:, None]
    columns = (band.indices + steps * code.n).ravel()
    row_ends = np.r_[0, (band.indptr[1:] + steps * band.nnz).ravel()]
    shape = (code.length * code.k, (code.length + code.memory) * code.n)
    return scipy.sparse.csr_matrix((np.ones(len(columns), np.uint8), columns, row_ends), shape)
