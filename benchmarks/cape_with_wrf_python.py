"""Run wrf-python's `cape_2d` on the arrays of an .npz file for each line of input, and print the mean CAPE."""

import sys

import numpy as np
import wrf

if __name__ == "__main__":
    # It computes in double precision, and converting to that is not counted against it.
    air_k, vapour, air_pa, edge_pa, edge_m = (field.astype(float) for field in np.load(sys.argv[1]).values())
    given = air_pa / 100, air_k, vapour, (edge_m[1:] + edge_m[:-1]) / 2, edge_m[0], edge_pa[0] / 100
    wrf.omp_set_num_threads(1)
    for _ in sys.stdin:
        print(np.ma.filled(wrf.cape_2d(*given, ter_follow=True, meta=False)[0], 0).mean(), flush=True)
