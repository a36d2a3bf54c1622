"""The size that a netCDF-3 file should have. The library reads a missing tail as zeros."""

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Header:
    """Walks the header of the classic, 64-bit offset and 64-bit data formats."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        version = stream.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int = 0) -> int:
        data = self._stream.read(size or self.count_bytes)
        if len(data) < (size or self.count_bytes):
            raise EOFError
        return int.from_bytes(data, "big")

    def entries(self) -> range:
        self.number(4)  # the list's tag
        return range(self.number())

    def skip_values(self, item_bytes: int = 1) -> None:
        self._stream.seek(_padded(self.number() * item_bytes), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(_TYPE_BYTES[self.number(4)])


def _padded(size: int) -> int:
    return -(-size // 4) * 4


def promised_bytes(stream: BinaryIO) -> int:
    """Return where the last value ends. A damaged header raises `EOFError` or `LookupError`."""
    header = _Header(stream)
    records = header.number()
    lengths = []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.number())
    header.skip_attributes()

    ends, per_record = [0], []
    for _ in header.entries():
        header.skip_values()
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.number()  # the stored size, which overflows for large variables
        end = header.number(header.offset_bytes) + size
        if shape and shape[0] == 0:
            per_record.append((end, size))
        else:
            ends.append(end)
    if records and per_record:
        # A lone record variable is not padded.
        stride = sum(_padded(size) for _, size in per_record) if len(per_record) > 1 else per_record[0][1]
        ends += [end + (records - 1) * stride for end, _ in per_record]
    return max(ends)
