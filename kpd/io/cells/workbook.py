"""Opens a workbook of either kind."""

import io
import textwrap
import zipfile

from kpd.io.cells.input_file import MAX_BYTES, InputFile
from kpd.io.cells.ods import read_ods
from kpd.io.cells.sheet import Sheet, TooManyRows
from kpd.io.cells.xlsx import read_xlsx


def read_workbook(source: InputFile) -> dict[str, Sheet]:
    """Return each sheet by its title, except those that the user said to ignore."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        if sum(member.file_size for member in archive.infolist()) <= MAX_BYTES:
            read = read_ods if "content.xml" in archive.namelist() else read_xlsx
            return read(archive, source.ignores_sheet)
    except TooManyRows as error:
        raise source.error(error) from None
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        detail = textwrap.shorten(str(error.__cause__ or error), 200)
        cause = f"not a readable xlsx or ods workbook, or cut off: {detail!r}"
        raise source.error(cause) from None
    raise source.too_large()
