"""Synthetic TEMPO, OMNO2, DOMINO and QA4ECV files, laid out as docs/satellite.md says was confirmed.

By default each holds the scene of `write_tropomi`: weights of 1 (for TEMPO, at 220 K), a surface at 1000 hPa, a
tropopause at 150 hPa, and 4e-5 mol m-2 with an air mass factor of 1.25. A keyword replaces a variable: it is in the
file's unit, unpacked, and broadcasts to (row, column) or (row, column, level). None leaves it out, and NaN is a fill.
"""

from datetime import datetime
from pathlib import Path

import h5py
import netCDF4
import numpy as np

from makers.swath_files import AVOGADRO, OVERPASS, TM5_EDGES, corners

PLACE = (-91, 32, (5, 10), 0.2)
MOLECULES_CM2 = AVOGADRO / 1e4  # in 1 mol m-2
COLUMN = 4e-5 * MOLECULES_CM2
OMNO2_HPA = [1020, 1010, 1000, 990, 975, 960, 945, 925, 900, 875, 850, 825, 800, 770, 740, 700, 660, 610, 560, 500]
OMNO2_HPA = np.array([*OMNO2_HPA, 450, 400, 350, 280, 200, 120, 60, 35, 20, 12, 8, 5, 3, 1.5, 0.8])


def _hybrid(edges):
    """A in Pa and B, which give these shares of a surface at 1000 hPa."""
    return (edges - edges**2) * 1e5, edges**2


def _add(dataset, name, value, kind, dimensions, fill, units=None, **packing):
    if value is not None:
        variable = dataset.createVariable(name, kind, dimensions, fill_value=fill, **packing)
        variable[:] = np.broadcast_to(np.where(np.isnan(value), fill, value).astype(kind), variable.shape)
        if units:
            variable.units = units


def write_tempo(
    path, *, scan=1, granule=1, time=OVERPASS, place=PLACE, version=3, edges=TM5_EDGES, step_s=0, **changes
):
    """Rows are mirror steps, `step_s` apart. Granules of one scan need different times."""
    lon, lat = corners(*place)
    plane, molecules = ("mirror_step", "xtrack"), "molecules/cm^2"
    gps_s = (time - datetime(1980, 1, 6)).total_seconds() + 18 + step_s * np.arange(place[2][0])
    variables = {
        "geolocation/time": (gps_s, "f8", plane[:1], "seconds since 1980-01-06T00:00:00Z"),
        "geolocation/longitude_bounds": (lon, "f4", (*plane, "corner"), None),
        "geolocation/latitude_bounds": (lat, "f4", (*plane, "corner"), None),
        "product/main_data_quality_flag": (0, "i2", plane, None),
        "product/vertical_column_troposphere": (COLUMN, "f8", plane, molecules),
        "product/vertical_column_troposphere_uncertainty": (1e15, "f8", plane, molecules),
        "support_data/fitted_slant_column_uncertainty": (7e14, "f8", plane, molecules),
        "support_data/snow_ice_fraction": (0, "f4", plane, None),
        "support_data/surface_pressure": (1000, "f4", plane, "hPa"),
        "support_data/tropopause_pressure": (150, "f4", plane, "hPa"),
        "support_data/scattering_weights": (1, "f4", (*plane, "swt_level"), None),
        "support_data/gas_profile": (1e14, "f4", (*plane, "swt_level"), molecules),
        "support_data/temperature_profile": (220, "f4", (*plane, "swt_level"), "K"),
        "support_data/amf_diagnostic_flag": (1, "i2", plane, None),
        "support_data/eff_cloud_fraction": (0.2, "f4", plane, None),
        "support_data/amf_cloud_fraction": (0.4, "f4", plane, None),
        "support_data/amf_cloud_pressure": (410, "f4", plane, "hPa"),
        "support_data/amf_troposphere": (1.25, "f4", plane, None),
    }
    with netCDF4.Dataset(path, "w") as dataset:
        numbers = {"processing_version": version, "scan_num": scan, "granule_num": granule}
        dataset.setncatts({"project": "TEMPO", "product_type": "NO2"} | {k: np.int32(v) for k, v in numbers.items()})
        for name, size in zip((*plane, "corner", "swt_level"), (*place[2], 4, len(edges) - 1), strict=True):
            dataset.createDimension(name, size)
        for name, (default, kind, dimensions, units) in variables.items():
            fill = 0 if "diagnostic" in name else -9999 if kind == "i2" else -1e30
            value = changes.pop(name.rpartition("/")[2], default)
            _add(dataset, name, value, kind, dimensions, fill, units, zlib=True, complevel=1)
        if surface := dataset["support_data"].variables.get("surface_pressure"):
            a_pa, b = _hybrid(edges)
            surface.setncatts({"Eta_A": np.float32(a_pa / 100), "Eta_B": np.float32(b)})
    assert not changes
    return Path(path)


def write_qa4ecv(path, *, orbit=1, time=OVERPASS, place=PLACE, instrument="OMI", **changes):
    lon, lat = corners(*place)
    given, detail, where = (f"SUPPORT_DATA/{name}/" for name in ("INPUT_DATA", "DETAILED_RESULTS", "GEOLOCATIONS"))
    plane, molecules, midnight = ("time", "scanline", "ground_pixel"), "molecules cm-2", time.replace(hour=0, minute=0)
    a_pa, b = (np.c_[edges[:-1], edges[1:]] for edges in _hybrid(TM5_EDGES))
    variables = {
        "time": (
            (midnight - datetime(1995, 1, 1)).total_seconds(),
            "i4",
            plane[:1],
            "seconds since 1995-01-01 00:00:00",
        ),
        "delta_time": ((time - midnight).total_seconds() * 1000, "i4", plane[:2], "milliseconds"),
        "tropospheric_no2_vertical_column": (COLUMN, "f4", plane, molecules),
        "tropospheric_no2_vertical_column_uncertainty": (1e15, "f4", plane, molecules),
        "averaging_kernel": (0.5, "f4", (*plane, "layer"), "1"),
        "amf_trop": (1.25, "f4", plane, "1"),
        "amf_total": (2, "f4", plane, "1"),
        "processing_error_flag": (0, "i1", plane, None),
        "tm5_tropopause_layer_index": (16, "i4", plane, "1"),
        "tm5_pressure_level_a": (a_pa, "f4", ("layer", "nv"), "Pa"),
        "tm5_pressure_level_b": (b, "f4", ("layer", "nv"), "1"),
        "tm5_surface_pressure": (1000, "f4", plane, "hPa"),
        where + "longitude_bounds": (lon, "f4", (*plane, "corner"), "degrees_east"),
        where + "latitude_bounds": (lat, "f4", (*plane, "corner"), "degrees_north"),
        given + "cloud_pressure": (410, "f4", plane, "hPa"),
        given + "cloud_fraction": (0.2, "f4", plane, "1"),
        given + "snow_ice_flag": (255, "u1", plane, None),
        given + "omi_xtrack_flags": (0, "u1", plane, None),
        detail + "cloud_radiance_fraction_no2": (0.4, "f4", plane, "1"),
        detail + "scd_no2_uncertainty": (7e14, "f4", plane, molecules),
        detail + "stratospheric_no2_vertical_column_uncertainty": (2e14, "f4", plane, molecules),
        detail + "amf_strat": (2.5, "f4", plane, "1"),
    }
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"project": "QA4ECV", "id": f"QA4ECV_L2_NO2_{instrument}_{time:%Y%m%dT%H%M%S}_fitB_v1"})
        dataset.orbit = np.int32(orbit)
        product = dataset.createGroup("PRODUCT")
        for name, size in zip((*plane, "corner", "layer", "nv"), (1, *place[2], 4, 20, 2), strict=True):
            product.createDimension(name, size)
        for name, (default, kind, dimensions, units) in variables.items():
            fill = 254 if kind == "u1" else netCDF4.default_fillvals[kind]
            _add(product, name, changes.pop(name.rpartition("/")[2], default), kind, dimensions, fill, units)
    assert not changes
    return Path(path)


_EOS_FILLS = {"f4": -(2.0**100), "f8": -(2.0**100), "i2": -32767, "i1": -127, "u1": 255, "u2": 65535}
_ORBIT = 'OBJECT = ORBITNUMBER\n  CLASS = "1"\n  NUM_VAL = 1\n  VALUE = {}\nEND_OBJECT = ORBITNUMBER\n'


def _write_eos(path, swath, orbit, time, shape, variables, changes):
    """A variable is its default, type, scale, unit and shape. The levels or corners of a shape in a list come first."""
    leap_s = 10 if time.year > 2016 else 5 + (time.year > 2005) + (time.year > 2008)  # right but for 2012 to 2016
    variables |= {
        "Geolocation Fields/Time": ((time - datetime(1993, 1, 1)).total_seconds() + leap_s, "f8", 1, "s", shape[:1]),
        "Geolocation Fields/GroundPixelQualityFlags": (104 << 8 | 7, "u2", 1, "NoUnits", shape),
        "CloudFraction": (0.2, "i2", 0.001, "NoUnits", shape),
        "CloudPressure": (410, "i2", 1, "hPa", shape),
    }
    with h5py.File(path, "w") as file:
        if orbit:
            file["HDFEOS INFORMATION/CoreMetadata.0"] = np.bytes_(_ORBIT.format(orbit))
        for name, (default, kind, scale, units, size) in variables.items():
            if (value := changes.pop(name.rpartition("/")[2], default)) is None:
                continue
            packed = np.broadcast_to(np.divide(value, scale), size)
            packed = np.moveaxis(packed, -1, 0) if isinstance(size, list) else packed
            packed = np.nan_to_num(packed if kind[0] == "f" else packed.round(), nan=_EOS_FILLS[kind])
            full_name = f"HDFEOS/SWATHS/{swath}/{'' if '/' in name else 'Data Fields/'}{name}"
            labels, fill = file.create_dataset(full_name, data=packed.astype(kind)).attrs, [_EOS_FILLS[kind]]
            labels.update(ScaleFactor=[float(scale)], Offset=[0.0], Units=np.bytes_(units))
            labels.update(MissingValue=np.array(fill, kind), _FillValue=np.array(fill, kind))
    assert not changes
    return Path(path)


def write_omno2(path, *, orbit=1, time=OVERPASS, place=PLACE, **changes):
    (lon, lat), shape = corners(*place), place[2]
    variables = {
        "ScatteringWeight": (1, "f4", 1, "NoUnits", (*shape, 35)),
        "ScatteringWtPressure": (OMNO2_HPA, "f4", 1, "hPa", (35,)),
        "ColumnAmountNO2Trop": (COLUMN, "f4", 1, "molec/cm2", shape),
        "ColumnAmountNO2TropStd": (1e15, "f4", 1, "molec/cm2", shape),
        "ColumnAmountNO2StratStd": (2e14, "f4", 1, "molec/cm2", shape),
        "SlantColumnAmountNO2Std": (7e14, "f4", 1, "molec/cm2", shape),
        "AmfTrop": (1.25, "f4", 1, "NoUnits", shape),
        "AmfStrat": (2.5, "f4", 1, "NoUnits", shape),
        "VcdQualityFlags": (0, "u2", 1, "NoUnits", shape),
        "XTrackQualityFlags": (0, "u1", 1, "NoUnits", shape),
        "TerrainPressure": (1000, "i2", 1, "hPa", shape),
        "TropopausePressure": (150, "f4", 1, "hPa", shape),
        "CloudRadianceFraction": (0.4, "i2", 0.001, "NoUnits", shape),
        "Geolocation Fields/Longitude": ((lon.mean(axis=2) + 180) % 360 - 180, "f4", 1, "deg", shape),
        "Geolocation Fields/Latitude": (lat.mean(axis=2), "f4", 1, "deg", shape),
        "Geolocation Fields/FoV75CornerLongitude": (lon, "f4", 1, "deg", (*shape, 4)),
        "Geolocation Fields/FoV75CornerLatitude": (lat, "f4", 1, "deg", (*shape, 4)),
    }
    return _write_eos(path, "ColumnAmountNO2", orbit, time, shape, variables, changes)


def write_domino(path, *, orbit=1, time=OVERPASS, place=PLACE, **changes):
    (lon, lat), shape = (values[..., [0, 1, 3, 2]] for values in corners(*place)), place[2]
    a_pa, b = ((edges[:-1] + edges[1:]) / 2 for edges in _hybrid(TM5_EDGES))
    variables = {
        "AveragingKernel": (0.5, "i2", 0.001, "NoUnits", [*shape, 20]),
        "TM4PressurelevelA": (a_pa, "f4", 1, "Pa", (20,)),
        "TM4PressurelevelB": (b, "f4", 1, "NoUnits", (20,)),
        "TM4SurfacePressure": (1000, "f4", 1, "hPa", shape),
        "TM4TropoPauseLevel": (17, "u1", 1, "NoUnits", shape),
        "TroposphericVerticalColumn": (COLUMN, "f4", 1e15, "molec/cm2", shape),
        "TroposphericVerticalColumnError": (1e15, "f4", 1e15, "molec/cm2", shape),
        "SlantColumnAmountNO2Std": (7e14, "f4", 1e15, "molec/cm2", shape),
        "AirMassFactor": (2, "f4", 1, "NoUnits", shape),
        "AirMassFactorTropospheric": (1.25, "f4", 1, "NoUnits", shape),
        "TroposphericColumnFlag": (0, "i1", 1, "NoUnits", shape),
        "CloudRadianceFraction": (40, "i2", 0.01, "%", shape),
        "Geolocation Fields/LongitudeCornerpoints": (lon, "f4", 1, "deg", [*shape, 4]),
        "Geolocation Fields/LatitudeCornerpoints": (lat, "f4", 1, "deg", [*shape, 4]),
    }
    return _write_eos(path, "DominoNO2", orbit, time, shape, variables, changes)
