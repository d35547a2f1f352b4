"""Cutting a matrix's rows into blocks, so that temporary arrays stay small."""


def row_blocks(rows: int, width: int, values: int, least: int = 1) -> list[slice]:
    """Cut that many rows, of `width` values each, into blocks of about `values` values and at least `least` rows.

    The size of a block can change a sum's rounding, so each caller keeps its own.
    """
    step = max(values // max(width, 1), least)
    return [slice(start, start + step) for start in range(0, rows, step)]
