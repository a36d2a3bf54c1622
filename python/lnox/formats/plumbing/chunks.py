"""Filling the compressed variables of a netCDF-4 file with chunks that are deflated here.

HDF5's own zlib takes ten times as long on maps that are mostly zero. The chunks are ordinary zlib streams, which every
netCDF library reads.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from os import fsencode

import numpy as np

from lnox.domain.sparse import Maps, Sparse, each_map
from lnox.formats.plumbing.staging import Staged
from lnox.kernels.binding import Floats

# Stores the values of one variable, given its number and that of the record.
Store = Callable[[int, int, Maps], None]

# ISA-L is the quicker, but spends 0.4% of a map's size on its runs of zeros, which shows unless the map has more in it.
_LEAST_SHARE_FOR_ISAL = 0.04
_ZLIB_HEADER = b"\x78\x01"
# Deflating a record takes several times as long as computing it. A small one is not worth handing over.
_THREADS, _LEAST_VALUES_FOR_THREAD = 2, 1 << 18


@contextmanager
def chunk_store(output: Staged, names: Sequence[str], records: int, factor: Floats | None = None) -> Iterator[Store]:
    """Yield a function that stores maps times `factor`, in a closed file whose variables `compression` laid out.

    Threads deflate sparse records while the caller computes the next. Only the caller's thread enters HDF5.
    """
    import h5py

    with output.writing():
        file = h5py.File(output.buffer or fsencode(output.temporary), "r+")
    try:
        with output.writing():
            variables = [file[name] for name in names]
            for variable in variables:
                variable.resize(records, axis=0)
        ids, rank = [variable.id for variable in variables], variables[0].ndim
        shape, dtype = variables[0].chunks[-2:], variables[0].dtype
        pending: list[tuple[int, int, Future[list[bytes]]]] = []
        latest_bytes = [0] * len(names)

        def deflated(number: int, values: Maps) -> Iterator[bytes]:
            return _deflated(each_map(values, np.empty(shape, dtype), factor), latest_bytes[number])

        def write(number: int, record: int, chunks: Iterable[bytes]) -> None:
            for layer, chunk in enumerate(chunks):
                ids[number].write_direct_chunk((record, layer, 0, 0)[:rank], chunk)
                latest_bytes[number] = len(chunk)

        def finish(*, leaving: int) -> None:
            while len(pending) > leaving:
                number, record, chunks = pending.pop(0)
                write(number, record, chunks.result())

        def store(number: int, record: int, values: Maps) -> None:
            if isinstance(values, Sparse) and values.size > _LEAST_VALUES_FOR_THREAD:
                own = Sparse(values.columns, values.values.copy())
                pending.append((number, record, threads.submit(list, deflated(number, own))))
                finish(leaving=_THREADS)
            else:
                write(number, record, deflated(number, values))

        with ThreadPoolExecutor(_THREADS) as threads:
            yield store
            with output.writing():
                finish(leaving=0)
                file.flush()
    except BaseException:
        with suppress(OSError, RuntimeError):
            file.close()
        raise
    with output.writing():
        file.close()


def _deflated(maps: Iterable[Floats], latest_bytes: int) -> Iterator[bytes]:
    """Choose each map's library by the size of the chunk before it, which is much like its own."""
    from isal import isal_zlib
    from zlib_ng import zlib_ng

    for raw in maps:
        if latest_bytes > _LEAST_SHARE_FOR_ISAL * raw.nbytes:  # ISA-L's own checksum would add a quarter to its time.
            chunk = _ZLIB_HEADER + isal_zlib.compress(raw.data, 1, wbits=-15) + zlib_ng.adler32(raw.data).to_bytes(4)
        else:
            chunk = zlib_ng.compress(raw.data, 2)
        latest_bytes = len(chunk)
        yield chunk
