"""The manual's page on satellites, followed on synthetic files of the names that it uses."""

from pathlib import Path

from makers import storm_scene
from makers.pages import follow
from makers.swath_files import cmaq_run, middle_of_summer_grid, write_tropomi


def test_satellite_page(here):
    storm_scene.write_scene("OMI_BEHR_20200701.hdf", 0, 3000, background=0.25)
    storm_scene.write_table("storms.csv", [3000])
    write_tropomi("S5P_NO2.nc", place=(*middle_of_summer_grid(), (2, 2), 0.05))
    cmaq_run("CONC_lightning", NO2=3e-4, NO=5e-4)
    cmaq_run("CONC_none", NO2=1e-4, NO=1e-4)
    follow("docs/satellite.md")
    assert Path("boxes.csv").read_text().count("\n") == 2
