"""The kinds of file that annpc writes, and which of them a new file is."""

from enum import Enum

#: A safetensors file has 8 bytes of length, then a JSON header. This is how annpc's header starts.
_CHECKPOINT_HEADER = b'{"__metadata__":{"annpc":'
_PARQUET_MARK = b"PAR1"
#: Bytes. A table's line of column names fits in this.
_MAX_HEADER_BYTES = 2**16


class Kind(Enum):
    """What a file is for. The names of the members are stored in each folder's record."""

    CHECKPOINT = "a checkpoint"
    #: The output of `inspect` or `predict`, which may serve as data again.
    TABLE = "a table of signals"
    #: Anything else. It is passed over when a folder is read as data.
    RESULT = "a result"


def kind_of_content(content: bytes, is_single_file: bool) -> Kind:
    """Return the kind of a file that annpc is about to write. A table of signals is never part of a set."""
    if content.startswith(_CHECKPOINT_HEADER, 8):
        return Kind.CHECKPOINT
    if is_single_file and _is_table_of_signals(content):
        return Kind.TABLE
    return Kind.RESULT


def _is_table_of_signals(content: bytes) -> bool:
    """Distinguish the tables of `inspect` and `predict` from pages and exported curves."""
    if content.startswith(_PARQUET_MARK):
        return True
    header = content[:_MAX_HEADER_BYTES].partition(b"\r\n")[0]
    columns = header.split(b",")
    is_of_a_turbine = b"flag" in columns or b"outside_training_range" in columns
    is_of_a_mast = b"wind_shear" in columns and b"power" not in columns
    return b"wind_speed" in columns and (is_of_a_turbine or is_of_a_mast)
