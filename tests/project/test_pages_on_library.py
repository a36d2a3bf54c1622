"""The manual's pages on the library, followed on synthetic files of the names that they use."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from makers.pages import TOOLS, blocks, follow
from makers.support import ROOT, read


def test_python_page(here):
    model, datasets, plugin = blocks("docs/python.md", "python")
    Path("my_scheme.py").write_text(plugin)
    follow("docs/python.md")
    strikes = read("lnox-demo/strikes.nc", "LNT")[: len(no := read("my_emissions.nc"))]
    assert no.sum() * 3600 == pytest.approx(strikes.sum() * 144 * (1 + 2.94) * 350, rel=0.01)
    run = "lnox run --scheme simple --plugin my_scheme.py --profile cold-layers -o cold.nc --met lnox-demo/METCRO?D.nc"
    subprocess.run(run, shell=True, env=os.environ | TOOLS, check=True)
    kelvin = read("lnox-demo/METCRO3D.nc", "TA")[0]
    assert read("cold.nc").any()
    assert not read("cold.nc")[:, (kelvin >= 273.15) | (kelvin <= 233.15)].any()
    wet = run.replace("cold.nc", "wet.nc") + " --yield wet-storms"
    subprocess.run(wet, shell=True, env=os.environ | TOOLS, check=True)
    # The scheme's own yield is 500 mol, and the page's runs from 250 up to that.
    assert 0.5 < read("wet.nc").sum() / read("cold.nc").sum() < 1

    printed = subprocess.check_output([sys.executable, "-c", model + datasets], text=True)
    model_mol_s, total_mol, summed_mol = map(float, printed.split())
    assert model_mol_s == pytest.approx(12 * 0.5 * 147 / 9 * 4 * 500 / 3600)
    assert f"# {model_mol_s:.2f}\n" in model
    assert total_mol == pytest.approx(summed_mol)
    assert total_mol > 0


def test_the_library_page_names_every_field():
    fields = re.findall(r'field_rule\("(\w+)"', (ROOT / "fortran/kernels/base/lnox_fields.f90").read_text())
    named = re.findall(r"`(\w+)`", (ROOT / "docs/library.md").read_text())
    steps_towards_a_cloud_top = {"cumulus", "condensed_cloud", "cloud_layer", "storm", "high_cloud_top"}
    assert set(fields) - set(named) == steps_towards_a_cloud_top


def test_linking_page(here):
    for name in ("fortran", "scripts", "python"):
        shutil.copytree(ROOT / name, name)
    for name in ("meson.build", "meson_options.txt", "CMakeLists.txt", "Makefile", "LICENSE"):
        shutil.copy(ROOT / name, name)
    follow("docs/linking.md", "docs/drop-in.md", HOME=str(here), FFLAGS="-O0", CMAKE_BUILD_TYPE="None")
    assert Path("build/cmaq/LTNG_DEFN.F").exists()

    (from_state,) = blocks("docs/linking.md", "fortran")
    (with_factors,) = blocks("docs/library.md", "fortran")
    assert textwrap.indent(from_state, "  ") in Path("fortran/examples/from_state.f90").read_text()
    printed = subprocess.check_output("./from_state", env={"LD_LIBRARY_PATH": str(here / ".local/lib")}, text=True)
    # Price and Rind's law, for a top in the middle of the highest cloudy layer and 350 mol a flash.
    flashes = 60 * 3.44e-5 * 11.5**4.92
    assert [printed] == blocks("docs/linking.md", "text")
    assert printed == f"{flashes * 350 / 3600:.1f} mol/s of NO from {flashes:.0f} flashes an hour\n"
    declared = "use lnox\nimplicit none\ntype(lnox_model) lightning\ntype(lnox_factors) factors\n"
    Path("fitted.f90").write_text(f"{declared}integer status, month, its, jts\nreal lon(2, 2)\n{with_factors}end\n")
    subprocess.run(["gfortran", "-fsyntax-only", "-I.local/include/lnox", "fitted.f90"], check=True)
