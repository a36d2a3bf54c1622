"""A new netCDF file whose failures are reported by the name of the real output."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from lnox.formats.netcdf import NETCDF_ERRORS, Dataset
from lnox.formats.staging import Staged

Flavour = Literal["NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC", "NETCDF4"]


@contextmanager
def new_netcdf(output: Staged, flavour: Flavour) -> Iterator[Dataset]:
    """Create the file and close it. Wrap each write in `output.writing()`."""
    with output.writing():
        dataset = Dataset(output.temporary, "w", format=flavour)
    try:
        yield dataset
        with output.writing():
            dataset.sync()
    except BaseException:
        with suppress(*NETCDF_ERRORS):
            _close(dataset)
        raise
    with output.writing():
        _close(dataset)


def _close(dataset: Dataset) -> None:
    try:
        dataset.close()
    except NETCDF_ERRORS:
        # The library has freed the handle. Unless told so, netCDF4 closes it again and crashes.
        vars(Dataset)["_isopen"].__set__(dataset, 0)
        raise
