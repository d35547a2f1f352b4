"""Corners from a scrambled Sobol sequence. Corner i is point i // 16 of scramble i % 16.

The scrambles are independent, so their scatter gives standard errors. Everything here is arithmetic on whole numbers,
with no library's generator, so that a stored sweep grows to the same corners after any upgrade.
"""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from workers import Floats

# Of 64 bits, unsigned, so that arithmetic wraps around.
Words = NDArray[np.integer]

SCRAMBLES = 16
# Binary digits of a point. They tell apart more points than a plan can have.
_DIGITS = 20
# For each dimension after the first: a primitive polynomial, as its bits, and the first direction numbers. The values
# are those of Joe and Kuo (2008). There is one dimension for each axis that a study can have.
_DIMENSIONS = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)),
    (61, (1, 3, 5, 5, 31)),
    (67, (1, 3, 3, 9, 7, 49)),
    (91, (1, 1, 1, 15, 21, 21)),
    (97, (1, 3, 1, 13, 27, 49)),
    (103, (1, 1, 1, 15, 7, 5)),
    (109, (1, 3, 1, 15, 13, 25)),
    (115, (1, 1, 5, 5, 19, 61)),
    (131, (1, 3, 7, 11, 23, 15, 103)),
    (137, (1, 3, 7, 13, 13, 15, 69)),
    (143, (1, 1, 3, 13, 7, 35, 63)),
    (145, (1, 3, 5, 9, 1, 25, 53)),
    (157, (1, 3, 1, 13, 9, 35, 107)),
    (167, (1, 3, 1, 5, 27, 61, 31)),
)


def _directions(dimension: int) -> list[int]:
    """Return the direction numbers m_1, m_2, ... For a polynomial of degree s with the coefficients 1, a_1, ..., a_s,

    m_j = m_(j-s) xor (2 a_1 m_(j-1)) xor (4 a_2 m_(j-2)) xor ... xor (2^s a_s m_(j-s))
    """
    if not dimension:
        return [1] * _DIGITS
    polynomial, first = _DIMENSIONS[dimension - 1]
    numbers, degree = list(first), len(first)
    while len(numbers) < _DIGITS:
        number = numbers[-degree]
        for lag in range(1, degree + 1):
            if (polynomial >> (degree - lag)) & 1:
                number ^= numbers[-lag] << lag
        numbers.append(number)
    return numbers


def points(dimension: int, count: int) -> Words:
    """Return the digits of the sequence's first points: point n is the xor of m_j / 2^j over the bits j set in n."""
    index, digits = np.arange(count, dtype=np.uint64), np.zeros(count, np.uint64)
    for bit, number in enumerate(_directions(dimension)):
        digits ^= ((index >> bit) & 1) * (number << (_DIGITS - 1 - bit))
    return digits


def _mixed(words: Words) -> Words:
    """Hash each word, by SplitMix64's constants."""
    words = (words ^ (words >> 30)) * 0xBF58476D1CE4E5B9
    words = (words ^ (words >> 27)) * 0x94D049BB133111EB
    return words ^ (words >> 31)


def scrambled(seed: int, axis: str, dimension: int, corners: int) -> Floats:
    """Place each corner in [0, 1), by Owen's nested scrambling: a digit is flipped by a hash of those before it."""
    names = (f"sobol|{seed}|{axis}|{scramble}".encode() for scramble in range(SCRAMBLES))
    keys = np.frombuffer(b"".join(blake2b(name, digest_size=8).digest() for name in names), "<u8")
    # The leading 1 tells apart prefixes of different lengths.
    digits = points(dimension, -(-corners // SCRAMBLES))[:, None] | (1 << _DIGITS)

    def hash_of_first(length: int) -> Words:
        return _mixed(keys + (digits >> (_DIGITS - length)) * 0x9E3779B97F4A7C15)

    flips: Words = np.zeros((len(digits), SCRAMBLES), np.uint64)
    for length in range(_DIGITS):
        flips = (flips << 1) | (hash_of_first(length) >> 63)
    leading = (digits ^ flips) & ((1 << _DIGITS) - 1)
    # The further digits of a point are zeros, so once scrambled they are simply random.
    whole = (leading << 32) | (hash_of_first(_DIGITS) >> 32)
    return whole.ravel()[:corners] * 0.5 ** (_DIGITS + 32)
