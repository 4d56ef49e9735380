"""The formats that hold a table, and the reading of Parquet."""

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._header import Header, Table, table_of
from skhydro.io._common._memory import check_memory
from skhydro.io._common._names import clean_name, unit_in
from skhydro.io._common._request import Request
from skhydro.io._common._text import open_text
from skhydro.io._common._workbook import open_workbook


def open_parquet(request: Request) -> Table:
    """Read a Parquet file, with the index that pandas stored as a column."""
    parquet = import_extra("pyarrow.parquet", "io", "Reading Parquet")
    with request.path.open("rb") as file:
        source = parquet.ParquetFile(file)
        about = source.metadata
        _limits.check_columns(about.num_columns)
        _limits.check_values(about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        _limits.check_bytes(sum(group.total_byte_size for group in groups))
        # A value is held by Arrow, by the frame of cells and by the result.
        check_memory(about.num_rows, 3 * 8 * about.num_columns)
        content = source.read()
    if not content.num_rows:
        raise ReaderError("The file has no rows.")
    names = [
        "" if name.startswith("__index_level_") else clean_name(name)
        for name in content.column_names
    ]
    content = content.rename_columns([str(i) for i in range(len(names))])
    cells = content.to_pandas(ignore_metadata=True).set_axis(range(len(names)), axis=1)
    for i, name in enumerate(names):
        nested = content.schema.types[i].num_fields
        if nested or (not name and cells[i].dtype.kind in "iu"):
            cells[i], names[i] = None, ""
        if nested:
            request.notes.append(f"The nested column {quote(name)} was left out.")
    header = Header(0, names, [unit_in(name) for name in names], [])
    return table_of(cells, header, request, [])


TABLES = {
    "text": open_text,
    "XLSX": open_workbook,
    "XLS": open_workbook,
    "Parquet": open_parquet,
}
