"""Files of flashes stand for their granules exactly, and folders of either are read without holding their lists."""

import shutil
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import lnox
from lnox.domain.times import to_hour
from lnox.engine.config import Config
from lnox.jobs.grid.options import GridOptions
from lnox.jobs.shared.observations.inventory import reading_tasks, take_inventory
from makers.archive import add_granules, granule_key, place
from makers.observed import grid_options, write_granule
from makers.support import header, read

EVE = datetime(2023, 12, 31, 23)
FETCH = "fetch glm --start 2023-12-31T23 --end 2024-01-01T00"


def gridded(cli, folder, words=""):
    cli("grid", folder, "-o strikes.nc --overwrite --gaps scale", grid_options("WORLD"), words)
    return [read("strikes.nc", name).tobytes() for name in ("LNT_TOTAL", "COVERAGE")], header("strikes.nc")["FILEDESC"]


def test_real_granules_keep_their_flashes_and_energies(cli, archive, shared):
    for path in sorted(shared.glob("samples/glm/*.nc")):
        start = datetime.strptime(path.name[20:29], "%Y%j%H")
        shutil.copy(path, place(archive.root, granule_key(start, int(path.name[16:18]))).with_name(path.name))
    for hour in sorted(archive.root.glob("*/*/*/*/*")):
        start = datetime.strptime("".join(hour.parts[-3:]), "%Y%j%H")
        cli(f"fetch glm --flashes-only --start {start:%FT%H} --end {start:%FT%H} -o {start:%Y%j}")
        for words in ("", "--drop-flagged"):
            assert gridded(cli, f"{start:%Y%j}", words) == gridded(cli, hour, words)
        energies = []
        for granule in sorted(hour.iterdir()):
            with netCDF4.Dataset(granule) as dataset:
                energies += dataset["flash_energy"][:].tolist()
        (kept,) = Path(f"{start:%Y%j}").rglob("*.nc")
        with netCDF4.Dataset(kept) as dataset:
            np.testing.assert_allclose(dataset["flashes/energy"][:], energies, rtol=1e-6)


def test_both_forms_and_their_mixture_grid_alike_as_the_archive_fills(cli, archive):
    random = np.random.default_rng(14)

    def add(slots, satellite, **options):
        for slot in slots:
            flashes = random.uniform((-3, -150, -40), (19, -60, 50), (slot % 5, 3))
            add_granules(archive.root, EVE, [slot], flashes, satellite, flag=slot % 3, **options)

    add(range(170, 186), 16)
    add(range(175, 190, 2), 18)
    cli(FETCH, "--flashes-only -o small")
    add(range(160, 170), 16)
    add([171, 183], 16, made_after_s=900, created="2024")
    cli(FETCH, "--flashes-only -o small")
    assert len(archive.downloads()) == len(set(archive.downloads())) == 36
    assert len([path for path in Path("small").rglob("*") if path.is_file()]) == 4
    cli(FETCH, "-o whole")
    for words in ("", "--drop-flagged"):
        assert gridded(cli, "small", words) == gridded(cli, "whole", words) == gridded(cli, archive.root, words)
    expected = gridded(cli, "whole")[0]
    assert read("strikes.nc", "LNT_TOTAL").any()
    assert "Nothing was fetched" in cli(FETCH, "--flashes-only -o whole").out
    assert len(list(Path("whole").rglob("OR_*"))) == 36
    shutil.copytree("small", "whole", dirs_exist_ok=True)
    assert gridded(cli, "whole")[0] == expected


def test_a_granule_that_is_damaged_in_the_archive_stays_to_be_named(cli, archive):
    damaged, _ = add_granules(archive.root, EVE, range(2), [(1, -90, 30)])
    damaged.write_bytes(damaged.read_bytes()[:2000])
    assert "kept whole" in cli(FETCH, "--flashes-only -o small").err
    assert "Nothing was fetched" in cli(FETCH, "--flashes-only -o small").out
    cli.refuses("grid small -o out.nc", grid_options("WORLD"), saying=[damaged.name, "--skip-bad"])
    assert gridded(cli, "small", "--skip-bad") == gridded(cli, archive.root, "--skip-bad")


def test_a_later_format_is_refused(cli, archive):
    add_granules(archive.root, EVE, [0])
    cli(FETCH, "--flashes-only -o small")
    with netCDF4.Dataset(next(Path("small").rglob("*.nc")), "a") as dataset:
        dataset.lnox_glm_flashes_format = 2
    cli.refuses("grid small -o out.nc", grid_options("WORLD"), saying=["format 2"])
    cli.refuses(FETCH, "--flashes-only -o small", saying=["format 2"])


def test_no_granule_in_a_folder_is_overwritten(cli):
    last = add_granules("glm", EVE, range(3))[-1]
    cli.refuses("grid glm --gaps zero --overwrite -o", last, grid_options("WORLD"), saying=["one of the inputs"])


def test_only_the_hours_wanted_are_opened(here):
    add_granules("glm", EVE, [0], [(-2, -90, 30), (5, -90, 30)])
    add_granules("glm", EVE, [180], [(-1, -90, 30), (-1, -91, 30), (5, -90, 30)])  # two began in the hour before
    write_granule("glm/renamed.nc", EVE - timedelta(hours=3), [(1, -90, 30)])
    for later in (timedelta(minutes=-2), timedelta(minutes=61), timedelta(days=40)):
        place("glm", granule_key(EVE + later)).write_text("not to be read")
    Path("glm/lnox_GLM-flashes_G16_202336520.nc").write_text("nor this")
    found = take_inventory([Path("glm")], False, range(to_hour(EVE), to_hour(EVE) + 1))
    batches = [task() for task in reading_tasks(found, Config.of(GridOptions, {}))]
    assert sum(np.count_nonzero(batch.flashes.hour == to_hour(EVE)) for batch in batches) == 3
    assert [hour for batch in batches for hour in batch.views] == [to_hour(EVE)]
    with pytest.raises(lnox.InputError, match=r"the observations lie between .* UTC, and none in the hours from"):
        take_inventory([Path("glm")], False, range(to_hour(EVE) + 100, to_hour(EVE) + 101))


def test_ten_times_the_granules_are_listed_in_the_same_memory(here):
    def held(count):
        add_granules(f"glm{count}", EVE, range(count))
        tracemalloc.start()
        found = take_inventory([Path(f"glm{count}")], False)
        sizes = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(False, "*/pathlib*")]).traces
        tracemalloc.stop()
        assert len(found.paths) == count
        return sum(trace.size for trace in sizes)

    assert held(40) + 40_000 > held(400)  # a list of them takes over 100 kB
