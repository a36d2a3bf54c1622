"""Layers are read in the columns with lightning alone."""

import os
import shutil
import threading
from contextlib import nullcontext
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import lnox
from lnox.domain.columns import Columns, Picked
from lnox.domain.recipes import Record
from lnox.errors import InputError
from lnox.formats.plumbing import classic_columns
from lnox.formats.plumbing.netcdf import FilePool
from lnox.schemes.derived import library
from makers.support import poke, read, rewrite

SHAPE, WINDOW = (90, 131), (slice(3, 88), slice(7, 120))
CUT = (85, 113)
FILES = ["METCRO2D.nc", "METCRO3D.nc", "GRIDCRO2D.nc"]
MET = "run --met " + " ".join(FILES)


def write_noise(flavour="NETCDF3_64BIT_OFFSET", records=None):
    random = np.random.default_rng(0)
    with netCDF4.Dataset("noise.nc", "w", format=flavour) as dataset:
        for name, size in zip("tzyx", (records, 3, *SHAPE), strict=True):
            dataset.createDimension(name, size)
        for name, kind in (("packed", "i2"), ("single", "f4"), ("double", "f8")):
            variable = dataset.createVariable(name, kind, tuple("tzyx"), fill_value=7)
            variable[:2] = random.integers(1, 50, (2, 3, *SHAPE))
        dataset["packed"].scale_factor = 0.5
    return Path("noise.nc")


@pytest.mark.parametrize("flavour", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("records", [None, 2])
@pytest.mark.parametrize(("share", "lowest"), [(0.0005, 0), (0.1, 2), (1, 0)])
def test_columns_are_those_that_the_library_reads(cli, flavour, records, share, lowest):
    path, wanted = write_noise(flavour, records), np.random.default_rng(1).random(CUT) < share
    with netCDF4.Dataset(path) as dataset, FilePool() as pool:
        for name, variable in dataset.variables.items():
            found = pool.read_part(path, name, (1, ...), Picked(Columns(np.flatnonzero(wanted), CUT), WINDOW, lowest))
            np.testing.assert_array_equal(
                found[:, 0], variable[(1, slice(lowest, None), *WINDOW)].filled(np.nan)[:, wanted]
            )
            lowest_map = variable[(1, 0, *WINDOW)].filled(np.nan)
            np.testing.assert_array_equal(pool.read_part(path, name, (1, 0), WINDOW), lowest_map)


def test_a_file_that_shrinks_while_it_is_open_is_an_error(cli):
    path, columns = write_noise(), Picked(Columns.covering(True, SHAPE))
    with FilePool() as pool:
        pool.read_part(path, "single", (0, ...), columns)
        os.truncate(path, path.stat().st_size // 2)
        with pytest.raises(InputError, match=r"noise\.nc: the file was truncated"):
            pool.read_part(path, "single", (1, ...), columns)


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_second_thread_reads_some_layers(cli, monkeypatch, is_cut):
    path, columns = write_noise(), Picked(Columns.covering(True, SHAPE))
    expected, fill, both = read(path, "single")[1], classic_columns.ClassicFile._fill, threading.Barrier(2, timeout=20)
    arrived = set()

    def meeting(file, variable, parts, start):
        if threading.current_thread() not in arrived:
            arrived.add(threading.current_thread())
            both.wait()
        is_beyond_end = is_cut and threading.current_thread() is not threading.main_thread()
        fill(file, variable, parts, path.stat().st_size if is_beyond_end else start)

    monkeypatch.setattr(classic_columns, "_LEAST_CELLS_FOR_THREAD", 1)
    monkeypatch.setattr(classic_columns.ClassicFile, "_fill", meeting)
    with FilePool() as pool, pytest.raises(InputError, match="truncated") if is_cut else nullcontext():
        found = pool.read_part(path, "single", (1, ...), columns).reshape(expected.shape)
        np.testing.assert_array_equal(found, np.where(expected == 7, np.nan, expected))
    assert not any(thread.is_alive() for thread in arrived - {threading.main_thread()})


@pytest.fixture
def storms(cli, shared):
    """The real sample as netCDF-3, which lnox reads by itself."""
    for name in FILES:
        rewrite(shared / "samples/storms/grell" / name, name, flavour="NETCDF3_64BIT_OFFSET")
    shutil.copy(shared / "samples/storms/grell/wrfout.nc", ".")


@pytest.mark.parametrize(
    ("met", "scheme", "profile"),
    [
        (FILES, "price", "decaria"),
        (FILES, "cape-rain", "ott"),
        (["wrfout.nc"], "price", "ott"),
        (["wrfout.nc"], "mccaul", "decaria"),
    ],
)
def test_every_bit_is_that_of_all_columns(storms, monkeypatch, met, scheme, profile):
    few = lnox.run(met=met, scheme=scheme, profile=profile, output="few.nc")
    narrowed = Record.narrowed
    monkeypatch.setattr(Record, "narrowed", lambda record, _: narrowed(record, True))
    every = lnox.run(met=met, scheme=scheme, profile=profile, output="all.nc")
    assert few.total_mol > 0
    np.testing.assert_array_equal(read("few.nc"), read("all.nc"))
    assert (few.fallback_columns, few.stratospheric_mol) == (every.fallback_columns, every.stratospheric_mol)


def test_a_bad_value_counts_only_under_lightning(storms, cli):
    command = f"{MET} --scheme simple --pressure met --overwrite"
    cli(command, "-o first.nc")
    active = read("first.nc").any(axis=(0, 1))
    (row, column), quiet = np.argwhere(active)[0], np.argwhere(~active)[0]
    poke("METCRO3D.nc", "PRES", np.nan, (slice(None), 3, *quiet))
    cli(command, "-o second.nc")
    np.testing.assert_array_equal(read("first.nc"), read("second.nc"))
    poke("METCRO3D.nc", "PRES", read("METCRO3D.nc", "PRES")[:, 2], (slice(None), 3))
    poke("METCRO3D.nc", "PRES", np.nan, (slice(None), 3, row, column))
    cli.refuses(f"{MET} --scheme simple --pressure met -o third.nc", saying=["PRES", f"row {row}, column {column}"])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda pa: pa / 100, "hPa"), (lambda pa: pa[:, ::-1], "top down"), (lambda pa: 0 * pa + 9.97e36, "fill value")],
)
def test_wrong_files_are_refused_without_any_lightning(storms, cli, spoil, words):
    poke("METCRO2D.nc", "RC", 0)
    poke("METCRO3D.nc", "PRES", spoil(read("METCRO3D.nc", "PRES")))
    cli.refuses(f"{MET} --scheme simple --pressure met -o out.nc", saying=["METCRO3D.nc", words])


def test_days_read_layers_once_and_are_remade_when_they_change(storms, cli, monkeypatch):
    command, reads, read_part = f"{MET} --scheme price --profile decaria", [], FilePool.read_part
    monkeypatch.setattr(FilePool, "read_part", lambda *given: reads.append(given[2]) or read_part(*given))
    cli(command, "-o whole.nc")
    once = reads.count("TA")
    daily = f"{command} -o day_{{date:%d}}.nc --resume"
    cli(daily)
    days = sorted(Path().glob("day_*.nc"))
    assert reads.count("TA") == 2 * once + len(days) - 1  # days share their midnight
    np.testing.assert_array_equal(read(days[0]), read("whole.nc")[: len(read(days[0]))])
    assert "Kept" in cli(daily).out
    before = [read(day).copy() for day in days]
    poke("METCRO3D.nc", "TA", read("METCRO3D.nc", "TA") + 1)
    cli(daily)
    assert any((read(day) != old).any() for day, old in zip(days, before, strict=True))


@pytest.mark.parametrize("least_top_m", [0, 6500, 11_000])
def test_low_condensate_that_is_not_read_changes_nothing(storms, monkeypatch, least_top_m):
    options = {"met": FILES, "scheme": "price", "profile": "decaria", "min_cloud_top": least_top_m}
    assert lnox.run(**options, output="high.nc").total_mol > 0
    monkeypatch.setattr(library, "DERIVATIONS", [row._replace(floor="") for row in library.DERIVATIONS])
    lnox.run(**options, output="all.nc")
    np.testing.assert_array_equal(read("high.nc"), read("all.nc"))


@pytest.mark.parametrize("met", [FILES, ["wrfout.nc"]])
def test_a_plug_in_sees_a_base_only_under_a_deep_cloud(storms, met):
    seen = []

    @lnox.flash_scheme
    def based(cloud_base, cloud_top):
        seen.append((cloud_base[cloud_top == 0].max(), cloud_top.max()))
        return 1e-4 * cloud_top

    lnox.run(met=met, scheme=based, column_out="out.nc")
    shallow_base_m, top_m = np.max(seen, axis=0)
    assert shallow_base_m == 0 and top_m > 10_000
