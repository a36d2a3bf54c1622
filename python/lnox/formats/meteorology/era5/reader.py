"""Recognising ERA5. Every run imports this file, so the rest is imported only when a file calls for it."""

import re
from collections.abc import Collection
from pathlib import Path

from lnox.domain.fields import Field
from lnox.errors import InputError
from lnox.formats.kinds import Probe
from lnox.formats.meteorology.source import Conventions, MetReader, Source
from lnox.formats.plumbing.netcdf import NETCDF_MAGICS, FilePool, first_bytes

_ECMWF = 98


def is_ecmwf_grib(start: bytes) -> bool:
    centre = start[12:13] if start[7:8] == b"\1" else start[21:23]
    return start.startswith(b"GRIB") and int.from_bytes(centre) == _ECMWF


def is_zip_or_grib(path: Path) -> bool:
    """A zip must hold netCDF or GRIB, as a spreadsheet or a zipped table does not."""
    start = first_bytes(path, 512)
    if not start.startswith(b"PK\3\4"):
        return is_ecmwf_grib(start)
    # A damaged zip still starts with its first member's name.
    if re.search(rb"\.(nc|gri?b)\d?$", start[30 : 30 + int.from_bytes(start[26:28], "little")].lower()):
        return True
    try:
        return any(one.start.startswith(NETCDF_MAGICS) or is_ecmwf_grib(one.start) for one in FilePool().members(path))
    except InputError:
        return False


def _recognises(probe: Probe) -> bool:
    if not probe.is_netcdf:
        return is_zip_or_grib(probe.path)
    from lnox.formats.meteorology.era5.labels import is_era5

    return is_era5(probe.dataset)


def _read(path: Path, pool: FilePool, wanted: Collection[Field], conventions: Conventions) -> Source:
    from lnox.formats.meteorology.era5.reading import read_era5

    return read_era5(path, pool, wanted, conventions)


READER = MetReader(name="ERA5", given_to="--met or --grid", recognises=_recognises, read=_read)
