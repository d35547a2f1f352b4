"""How a large matrix is worked on: a few rows at a time, and in single precision."""

# A matrix with more values has its correlations taken in single precision, at half the time and memory.
_MOST_IN_DOUBLE = 4_000_000


def row_blocks(rows: int, width: int, values: int, least: int = 1) -> list[slice]:
    """Cut that many rows, of `width` values each, into blocks of about `values` values and at least `least` rows.

    The size of a block can change a sum's rounding, so each caller keeps its own.
    """
    step = max(values // max(width, 1), least)
    return [slice(start, start + step) for start in range(0, rows, step)]


def precision(size: int) -> str:
    """The dtype in which to work on a matrix of that many returns."""
    return "float32" if size > _MOST_IN_DOUBLE else "float64"
