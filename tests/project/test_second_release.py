"""The files, commands and Python names of the second release 0.1.0 still work, and give that release's numbers."""

import contextlib
import json
import re
import shutil

import pytest

from makers.interface import interface
from makers.stored_files import MADE_BY, OBSERVED, TRAINING, USES, result_of, sums_of, with_output, write_inputs
from makers.support import DATA, header

STORED = DATA / "format1/second_release"
RESULTS = json.loads((STORED / "results.json").read_text())
# docs/upgrade.md gives these options for the old results.
AS_BEFORE = {
    "retrieval": "--flash-ages paper",
    "cape_rain.nc": "--sea-ratio 1",
    "by_rate.nc": "--ukca-area no",
    "hemco.nc": "--ukca-area no",
}
# It lists these without an option: maps are shared by exact overlaps, and land and sea keep their own totals.
CORRECTED = {"climatology.nc", "by_cell.nc", "by_climatology.nc"}


@pytest.fixture(scope="module")
def users_folder(tmp_path_factory):
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("stored"), dirs_exist_ok=True)
    with contextlib.chdir(folder):
        write_inputs()
    return folder


@pytest.fixture
def cli(cli, users_folder, here):
    shutil.copytree(users_folder, here, dirs_exist_ok=True)
    return cli


def leaves(tree, path=""):
    if not isinstance(tree, dict | list):
        return {path: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {at: leaf for key, branch in branches for at, leaf in leaves(branch, f"{path}/{key}").items()}


def assert_holds(found, expected):
    """A later release may say more."""
    found = leaves(found)
    for at, leaf in leaves(expected).items():
        # An error that should be zero holds only rounding.
        near_zero = 1e-5 if re.search("error|sampling|bias", at) else 0
        assert found[at] == (pytest.approx(leaf, rel=1e-5, abs=near_zero) if isinstance(leaf, float) else leaf), at


@pytest.mark.parametrize("name", USES)
def test_a_stored_file_gives_the_numbers_that_it_gave(cli, name):
    printed = cli(with_output(USES[name]), AS_BEFORE.get(name, "")).out
    assert_holds(result_of(USES[name], printed), RESULTS[name])


@pytest.mark.parametrize("name", [name for name in MADE_BY if name not in CORRECTED and "{" not in name])
def test_a_command_writes_every_variable_as_it_did(cli, name):
    cli(MADE_BY[name], AS_BEFORE.get(name, ""), f"-o {name} --overwrite")
    for path in (word for word in [name, *MADE_BY[name].split()] if (STORED / word).is_file()):
        assert_holds(sums_of(path), sums_of(STORED / path))


def test_resuming_remakes_its_days_once(cli):
    days = "day_{date:%d}.nc"
    assert "lnox 0.1.0" in header("day_01.nc")["EXEC_ID"]
    cli(MADE_BY[days], "--resume -o", days)
    for name in ("day_01.nc", "day_02.nc", "day_flashes_01.nc", "day_flashes_02.nc"):
        assert "lnox 0.1.0" not in header(name)["EXEC_ID"]
        assert_holds(sums_of(name), sums_of(STORED / name))
    assert "Wrote" not in cli(MADE_BY[days], "--resume -o", days).out


def test_lightning_is_not_added_twice(cli):
    cli.refuses(f"run {OBSERVED} --host cmaq --add-to added.nc -o out.nc", saying=["added.nc", "already"])
    cli.refuses(f"run {TRAINING} --host wrf-chem --add-to wrfchemi.nc -o out.nc", saying=["wrfchemi.nc", "already"])


@pytest.mark.parametrize("name", ["aircraft.nc", "wrfchemi.nc"])
def test_check_knows_its_files_for_wrf_chem(cli, name):
    assert "--host wrf-chem" in cli.attempt("check", name).out


def test_every_name_argument_and_option_remains(cli):
    today, promised = interface(), json.loads((STORED / "interface.json").read_text())
    for command in ("run", "fit scaling"):  # --yield now takes files too, so its names have moved into its help.
        names = cli(command, "--help-all").out.replace("-\n", "-").replace(" ", "")
        choices = [entry for entry in promised[f"lnox {command}"] if entry.startswith("--yield=")]
        today[f"lnox {command}"] += [entry for entry in choices if entry.removeprefix("--yield=") in names]
    lost = {name: set(entries) - set(today[name]) for name, entries in promised.items()}
    assert {name: entries for name, entries in lost.items() if entries} == {}
