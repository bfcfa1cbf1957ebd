"""The rows of an xlsx workbook, as text."""

import io
import warnings
from datetime import datetime, time, timedelta

from adapters.files.cells import TYPED
from twin.errors import InputError


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value!r}{TYPED}"
    if isinstance(value, datetime):  # a serial day number misses a whole second by up to a millisecond
        whole = (value + timedelta(milliseconds=1)).replace(microsecond=0)
        return (whole if abs(whole - value) <= timedelta(milliseconds=1) else value).isoformat()
    return value.isoformat() if isinstance(value, time) else str(value).strip()


def read_sheets(data: bytes, name: str, wanted: str | None) -> dict[str, list[list[str]]]:
    """Every visible sheet by its title, or the wanted one alone. A formula gives the value last saved with it."""
    import openpyxl

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.title.casefold() == wanted.casefold() if wanted else sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some exporters state a wrong size
                    sheets[sheet.title] = [[_text(value) for value in row] for row in sheet.values]
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and its XML parser through
        raise InputError(f"{name} is not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from error
    if not sheets:
        raise InputError(f"{name} has no sheet {wanted or 'on view'!r}; its sheets are {', '.join(book.sheetnames)}")
    return sheets
