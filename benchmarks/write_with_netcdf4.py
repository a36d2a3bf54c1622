"""The baseline of a day's run: netCDF4 alone, writing 25 ready records in its fastest way."""

import sys

import netCDF4
import numpy as np


def write(path):
    record = np.ones((35, 299, 459), np.float32)
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as dataset:
        dataset.set_fill_off()
        for name, size in zip(("TSTEP", "LAY", "ROW", "COL"), (None, *record.shape), strict=True):
            dataset.createDimension(name, size)
        variable = dataset.createVariable("NO", "f4", tuple(dataset.dimensions))
        variable.set_auto_maskandscale(False)
        for hour in range(25):
            variable[hour] = record


if __name__ == "__main__":
    write(sys.argv[1])
