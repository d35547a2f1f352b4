"""The sheet of a workbook that holds the table."""

import io
from collections.abc import Callable, Sequence
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from estimators import InputError, suggest

from ._cells import check_cells
from ._grid import Grid, joined
from ._notes import Notes, listed, quoted

_XML = "{urn:schemas-microsoft-com:office:spreadsheet}"


def _choose(visible: dict[str, bool], read: Callable[[str], Grid], sheet: str | None, notes: Notes) -> Grid:
    if sheet is not None:
        if sheet not in visible:
            raise InputError(f"there is no sheet {quoted(sheet)}. {suggest(sheet, visible)}")
        return read(sheet)
    grids = {name: read(name) for name in visible if visible[name]}
    sizes = {name: sum(any(map(str.isdigit, row)) for row in grid.rows) for name, grid in grids.items()}
    if not any(sizes.values()):
        return Grid("row")
    # A cover or a page of notes has a few numbers at most.
    tables = [name for name, size in sizes.items() if size >= min(10, max(sizes.values()) / 2)]
    if len(tables) > 1:
        raise InputError(f"sheets {listed(map(quoted, tables))} each hold a table. Choose one with --sheet.")
    notes.settled["sheet"] = tables[0]
    if len(visible) > 1:
        notes.assume(f"The table is on sheet {quoted(tables[0])} (--sheet).")
    return grids[tables[0]]


def _text(value: object) -> str:
    # Workbooks store every number as a float, names such as 20 and dates such as 20240131 included.
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _grid(book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    check_cells(sheet.height, sheet.width)
    rows, (top, left) = sheet.to_python(), sheet.start or (0, 0)
    # A label merged down several rows belongs to each.
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if top <= first < top + len(rows) and 0 <= column - left < sheet.width:
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    grid = Grid("row")
    for number, row in enumerate(rows, 1 + top):
        grid.add(number, joined(map(_text, row)))
    return grid


def read_workbook(data: bytes, sheet: str | None, notes: Notes) -> Grid:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        visible = {entry.name: entry.visible == SheetVisibleEnum.Visible for entry in sheets}
        return _choose(visible, lambda name: _grid(book, name), sheet, notes)
    except CalamineError as error:
        raise InputError(
            f"it cannot be opened as a workbook or an archive ({error}). Save it again as xlsx or CSV, without a "
            "password."
        ) from None


def _xml_grid(sheet: ElementTree.Element) -> Grid:
    grid, number = Grid("row"), 0
    for row in sheet.iter(f"{_XML}Row"):
        number, cells = int(row.get(f"{_XML}Index", number + 1)), list[str]()
        for cell in row.iter(f"{_XML}Cell"):
            position, merged = int(cell.get(f"{_XML}Index", len(cells) + 1)), int(cell.get(f"{_XML}MergeAcross", 0))
            check_cells(len(grid.rows) + 1, position + merged)
            text = "".join(text for data in cell.findall(f"{_XML}Data") for text in data.itertext())
            cells += [*[""] * (position - 1 - len(cells)), text, *[""] * merged]
        grid.add(number, joined(cells))
    return grid


def read_xml_workbook(lines: Sequence[str], sheet: str | None, notes: Notes) -> Grid:
    """Read the XML format of Excel 2003."""
    text = "\n".join(lines)
    try:
        if "<!ENTITY" in text:
            raise ValueError("it defines entities")
        root = ElementTree.fromstring(text.lstrip())
        grids = {entry.get(f"{_XML}Name", ""): _xml_grid(entry) for entry in root.iter(f"{_XML}Worksheet")}
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"it cannot be read as an XML workbook ({error}). Save it again as xlsx or CSV.") from None
    return _choose(dict.fromkeys(grids, True), grids.__getitem__, sheet, notes)
