"""A synthetic storm with a known yield, as OMI and a lightning network would see it."""

from datetime import timedelta
from pathlib import Path

import numpy as np

from swath_files import (
    AVOGADRO,
    CLOUD_HPA,
    LEVEL_HPA,
    MOL_M2_PER_HPA,
    OVERPASS,
    SURFACE_HPA,
    TROPOPAUSE_HPA,
    write_behr,
)

YIELD_MOL, NO2_SHARE = 250.0, 0.35
BOX_M2 = 6_370_000**2 * np.radians(1) * (np.sin(np.radians(33)) - np.sin(np.radians(32)))
BOX = (-91, 32, (5, 5), 0.2)


def outflow(hpa):
    return np.exp(-((np.log(hpa / 330) / 0.45) ** 2))


def pollution(hpa):
    return 2e-9 * (hpa / 1000) ** 3 + 5e-11


def weights(hpa):
    return 0.4 + 1.2 * (1 - hpa / 1100), 1.4 + 0.5 * hpa / 1000


def integral(function, bottom_hpa):
    hpa = np.linspace(TROPOPAUSE_HPA, bottom_hpa, 20_000)
    return np.trapezoid(function(hpa), hpa) * MOL_M2_PER_HPA


def write_scene(path, day, flashes, background, place=BOX, **changes):
    """What OMI sees after the lightning of 2.4 h, which is then 1.2 h old and has a lifetime of 3 h."""
    peak = flashes * YIELD_MOL * np.exp(-1.2 / 3) / BOX_M2 / integral(outflow, SURFACE_HPA)

    def no2(hpa):
        return NO2_SHARE * peak * outflow(hpa) + background * pollution(hpa)

    slant = 0.05 * integral(lambda p: weights(p)[0] * no2(p), SURFACE_HPA)
    slant += 0.95 * integral(lambda p: weights(p)[1] * no2(p), CLOUD_HPA)
    lnox_ratio = peak * outflow(LEVEL_HPA)
    values = {"BEHRNO2apriori": no2(LEVEL_HPA), "BEHRLNO2apriori": NO2_SHARE * lnox_ratio}
    values |= dict.fromkeys(["BEHRLNOapriori", "BEHRNOapriori"], (1 - NO2_SHARE) * lnox_ratio)
    values |= dict(zip(["BEHRScatteringWeightsClear", "BEHRScatteringWeightsCloudy"], weights(LEVEL_HPA), strict=True))
    values |= {"CloudRadianceFraction": 0.95, "BEHRColumnAmountNO2Trop": slant / 1.25 * AVOGADRO / 1e4}
    write_behr(path, orbit=day, time=OVERPASS + timedelta(days=day), place=place, **values | changes)


def write_table(path, daily, *, kind="CG", strokes=1, lon=-90.5):
    """Flashes spread over the window, and others before it, after it and in another box."""
    lines = ["time,lat,lon,type"]
    for day, count in enumerate(daily):
        overpass = np.datetime64(OVERPASS + timedelta(days=day), "ms")
        for before_s, east in [*((s, 0) for s in np.linspace(100, 8500, count)), (20_000, 0), (-100, 0), (500, 1)]:
            times = (overpass - np.timedelta64(int(before_s * 1000) - 50 * n, "ms") for n in range(strokes))
            lines += [f"{time},32.5,{lon + east},{kind}" for time in times]
    Path(path).write_text("\n".join(lines))
