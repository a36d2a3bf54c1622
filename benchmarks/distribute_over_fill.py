"""Print the time of `lnox.distribute` over that of a fill. Any release can run it, on the arrays of an .npz file."""

import sys
from timeit import timeit

import numpy as np

import lnox

if __name__ == "__main__":
    columns, surface_pa, sigma, top_pa = np.load(sys.argv[1]).values()
    out, seconds = np.ones((len(sigma) - 1, *surface_pa.shape), np.float32), []
    for column in list(columns) * 25:
        calls = lambda: out.fill(0), lambda one=column: lnox.distribute(one, surface_pa, sigma, top_pa, out=out)
        seconds.append([timeit(call, number=1) for call in calls])
    fill, distribute = np.median(seconds, axis=0)
    print(distribute / fill)
