"""A script that prints a Parquet file as lines of JSON: its schema, then its rows in parts."""

import json
import resource
import sys
from contextlib import suppress

from arro3.core import Array, DataType
from arro3.io import read_parquet


def _as_text(column: Array) -> list[str]:
    """Arrow prints the shortest digits that give the same number back."""
    kind = column.type
    if DataType.is_nested(kind) or DataType.is_binary(kind) or DataType.is_large_binary(kind):
        return ["(binary or nested)"] * len(column)
    return [text or "" for text in column.cast(DataType.string()).to_pylist()]


def main(path: str, max_memory: int) -> None:
    with suppress(ValueError):  # Refused where the limit is lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (max_memory, max_memory))
    reader = read_parquet(path, batch_size=2048)
    numeric = [index for index, kind in enumerate(reader.schema.types) if DataType.is_numeric(kind)]
    print(json.dumps({"names": reader.schema.names, "numeric": numeric}), flush=True)
    for part in reader:
        print(json.dumps({"bytes": part.nbytes, "columns": list(map(_as_text, part.columns))}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
