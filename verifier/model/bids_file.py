"""Finding one row or one column of bids in a CSV file, as a spreadsheet or pandas saves it.

A file that could be read in two ways is refused.

A title, names, an index and empty lines are skipped. Commas, semicolons or tabs separate the cells.
`1,234` is refused unless another bid, such as `2.5`, shows the decimal mark. So is `1.234`, except
as a plain number between commas. A first line `0` is refused too, since pandas writes that heading.
"""

import csv
import re
from fractions import Fraction
from io import StringIO
from itertools import pairwise
from typing import TypeAlias

from verifier.errors import InputError
from verifier.model.bids import Cell, numeral_in, read_cells
from verifier.model.files import shown

CSV_SUFFIXES = (".csv", ".tsv", ".txt")  # Excel saves cells with tabs between them as .txt.
MOST_CELLS = 1_000_000

Grid: TypeAlias = list[list[Cell]]

_BIDS = re.compile(r"bids?([ _](amount|price|value))?\s*([(\[].*[)\]])?:?", re.IGNORECASE)
_ASKS = re.compile(_BIDS.pattern.replace("bid", "(ask|cost)"), re.IGNORECASE)
_INDEX = re.compile(
    r"(bidder|buyer|seller|agent|player)?[ _]?(s|id|index|#|no\.?|nr\.?|number)?|unnamed: 0",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand )?(total|sum|average|mean):?", re.IGNORECASE)
# A mistyped or missing number, which must not be skipped as if it were a heading.
_FAULTY = re.compile(r"\W*\d.*|#\w.*|[-–?]+|n/?a|nan|null|none|-?inf|true|false", re.IGNORECASE)


def _renamed(cell: Cell) -> Cell:
    """Return a cell of a table from which the asks are to be read in place of the bids."""
    text = "bid" if _ASKS.fullmatch(cell.text) else "value" if _names_bids([cell]) else cell.text
    return cell._replace(text=text)


def bids_in_csv(content: str, *, of_sellers: bool = False) -> list[Fraction]:
    """Return the bids in the text of a CSV file. Sellers' bids may be headed "ask" or "cost"."""
    rows, delimiter = _split(content)
    if of_sellers and any(_ASKS.fullmatch(cell.text) for row in rows for cell in row):
        rows = [list(map(_renamed, row)) for row in rows]
    if not any(map(_has_number, rows)):
        if not rows:
            raise InputError("is empty")
        last = rows[-1][-1]
        raise InputError(f"{last}: {shown(last.text)} is not a number, and no other cell is one")
    cells = _bid_cells(_rectangle(_without_titles(rows)))
    return read_cells(cells, prefer_point=delimiter == ",")


def _split(content: str) -> tuple[Grid, str]:
    """Return the rows that are not empty, and the delimiter, which is "" for a single column."""
    if declared := re.match(r'"?sep=(.)"?(?=\n)', content):  # Excel's way to name the delimiter.
        return _rows(content[declared.end() :], declared[1]), declared[1]
    lines = [line for line in re.sub(r'"[^"]*"', '""', content).split("\n") if line.strip()]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in lines) >= len(lines):
            return _rows(content, delimiter), delimiter
    if not any("," in line for line in lines) or _has_decimal_commas(lines):
        return _rows(content, ";"), ""
    return _rows(content, ","), ","


def _has_decimal_commas(lines: list[str]) -> bool:
    """Return whether the lines are a single column whose commas are inside of its numbers.

    A spreadsheet gives every line as many delimiters, so a line without a comma shows that these
    commas are not delimiters.
    """
    body = [line.strip() for line in (lines if numeral_in(lines[0].strip()) else lines[1:])]
    if all("," in line for line in lines):
        return False
    if not all(numeral_in(line) and line.count(",") <= 1 for line in body):
        return False
    if all(line.startswith(f"{k},") for k, line in enumerate(body)):
        raise InputError(
            f"{shown(body[0])} could be one bid, or an index and a bid: "
            "write decimal points, or give each column a heading"
        )
    return True


def _rows(content: str, delimiter: str) -> Grid:
    """Parse the text into rows without their trailing empty cells, and leave out empty rows."""
    # A space after a closing quote would be an error in strict mode.
    trimmed = re.sub(r'(?m)" +(?=[,;\t]|$)', '"', content)
    reader = csv.reader(StringIO(trimmed), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    try:
        for fields in reader:
            texts = [field.strip() for field in fields]
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                rows.append([Cell(x, reader.line_num, k) for k, x in enumerate(texts, 1)])
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV: {error}") from None
    return rows


def _rectangle(rows: Grid) -> Grid:
    """Pad the rows to one length, and leave out the empty columns before the first that is used."""
    width = max(map(len, rows))
    if width * len(rows) > MOST_CELLS:
        raise InputError(f"has more than the limit of {MOST_CELLS:,} cells")
    start = min(cell.column for row in rows for cell in row if cell.text) - 1
    return [
        [row[k] if k < len(row) else Cell("", row[0].line, k + 1) for k in range(start, width)]
        for row in rows
    ]


def _transposed(grid: Grid) -> Grid:
    return [list(column) for column in zip(*grid, strict=True)]


def _has_number(cells: list[Cell]) -> bool:
    return any(numeral_in(cell.text) for cell in cells)


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, cell.text))


def _is_text(cells: list[Cell]) -> bool:
    return not _has_number(cells) and not any(_FAULTY.fullmatch(cell.text) for cell in cells)


def _names_bids(cells: list[Cell]) -> bool:
    return any(_BIDS.fullmatch(cell.text) for cell in cells)


def _counts(cells: list[Cell], start: int) -> bool:
    """Return whether the cells hold consecutive integers from `start`, in any order."""
    return {cell.text for cell in cells} == {str(start + k) for k in range(len(cells))}


def _without_titles(rows: Grid) -> Grid:
    """Leave out lines with one cell of text above the headings, or above a lone row of bids."""
    start = 0
    for k, (row, below) in enumerate(pairwise(rows), 1):
        used, following = ([cell for cell in each if cell.text] for each in (row, below))
        if len(used) > 1 or _has_number(used):
            break
        are_headings = len(below) > len(row) and _is_text(following)
        are_bids = k == len(rows) - 1 and len(following) > 1 and _has_number(following[:1])
        if _names_bids(following) or are_headings or (are_bids and _is_text(used)):
            start = k
    return rows[start:]


def _bid_cells(grid: Grid) -> list[Cell]:
    """Return the cells of the bids, which may run down a column or along a row."""
    labels = [row[0] for row in grid]
    if not _has_number(labels) and any(_names_bids(row[:1]) and _has_number(row) for row in grid):
        grid = _transposed(grid)
    top = grid[0]
    numbered_by_pandas = len(top) > 1 and not top[0].text and _counts(top[1:], 0)
    if len(grid) > 1 and (_is_text(top) or _names_bids(top) or numbered_by_pandas):
        return _under_headings(top, grid[1:])
    if len(grid) == 1:
        is_label = _is_text(top[:1]) and not _has_digit(top[0])
        return top[1:] if is_label else top
    if len(top) == 1 and top[0].text == "0":
        raise InputError(
            f"{top[0]}: 0 could be a bid, or the heading that pandas gives to a column "
            'without a name: put the heading "bid" in the first line'
        )
    return _only_column(_transposed(grid), grid)


def _under_headings(headings: list[Cell], body: Grid) -> list[Cell]:
    """Return the column that is headed "bid", or else the only row or column of numbers."""
    last = max(k for k, heading in enumerate(headings) if heading.text)
    for cell in (cell for row in body for cell in row[last + 1 :] if cell.text):
        raise InputError(
            f"{cell}: {shown(cell.text)} has no heading; "
            "a bid above it may be missing, or a cell with a comma may need quotes"
        )
    columns = list(zip(headings, _transposed(body), strict=True))
    named = [(heading, cells) for heading, cells in columns if _names_bids([heading])]
    if len(named) > 1:
        raise InputError(f"{named[1][0]}: a second heading names the bids; keep one")
    if named:
        return _without_summary(named[0][1], body)
    data = [(heading, cells) for heading, cells in columns if not _is_index(heading, cells)]
    if len(body) == 1 and data and not any(_is_text(cells) for _, cells in data):
        return _without_summary([cells[0] for _, cells in data], [headings])
    bids = _only_column([cells for _, cells in data], body)
    heading = next(heading for heading, cells in data if cells is bids)
    if _has_digit(heading) and not heading.text.isdigit():
        raise InputError(
            f'{heading}: {shown(heading.text)} could be a mistyped bid: correct it, or write "bid"'
        )
    return bids


def _is_index(heading: Cell, cells: list[Cell]) -> bool:
    """Return whether a column identifies the bidders. Without a heading, it must count them."""
    if heading.text:
        return bool(_INDEX.fullmatch(heading.text))
    return _counts(cells, 0) or _counts(cells, 1)


def _only_column(columns: Grid, body: Grid) -> list[Cell]:
    """Return the one column that holds numbers, and refuse a choice between several."""
    numeric = [cells for cells in columns if _has_number(cells)]
    if not numeric:
        raise InputError(f'line {body[0][0].line}: no column holds bids; head one with "bid"')
    if len(numeric) > 1:
        raise InputError(
            f"line {body[0][0].line}: columns {numeric[0][0].column} and {numeric[1][0].column} "
            'both hold numbers: put the heading "bid" above the bids, or keep one row or column'
        )
    return _without_summary(numeric[0], body)


def _without_summary(bids: list[Cell], labelled: Grid) -> list[Cell]:
    """Return the bids, unless a label shows that one of them is a total or an average."""
    for cell in (cell for row in labelled for cell in row if _SUMMARY.fullmatch(cell.text)):
        raise InputError(f"{cell}: {shown(cell.text)} does not look like a bidder: remove it")
    return bids
