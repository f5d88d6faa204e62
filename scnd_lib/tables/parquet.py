"""Reads a Parquet file."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables import limits
from scnd_lib.tables.dataset import numbered


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def read_parquet(content: bytes, table: str, file: str) -> pd.DataFrame:
    import pyarrow.parquet as pq

    try:
        source = pq.ParquetFile(pa.BufferReader(content))
        metadata = source.metadata
        limits.refuse_large_table(metadata.num_rows, metadata.num_columns, file)
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        limits.refuse_past(limits.MAX_UNZIPPED_BYTES, size, "bytes when unzipped", file)
        cells = source.read()
        frame = cells.to_pandas(integer_object_nulls=True, ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise BadInput(Finding(f"cannot be read: {error}", file, expected="a Parquet file")) from None
    for position, column in enumerate(cells.columns):
        # Parquet tells NaN from blank, and pandas does not. As text it is reported like any bad number.
        if pa.types.is_floating(column.type) and pc.any(is_nan := pc.is_nan(column).fill_null(False)).as_py():
            frame.isetitem(position, frame.iloc[:, position].astype(object).mask(is_nan.to_numpy(), "NaN"))
    # The name under which pandas stores an index that has none.
    return numbered(frame.rename(columns={"__index_level_0__": ""}), table)
