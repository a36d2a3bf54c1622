"""Lightning NOx emissions for chemical transport models. `__all__` is the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lnox.errors import InputError, LnoxError, OutputError
from lnox.version import __version__

if TYPE_CHECKING:
    from lnox.catalogue import Choice, list_schemes
    from lnox.checking import Verdict, check
    from lnox.demonstration.demo import demo
    from lnox.emissions.budget import Budget
    from lnox.emissions.datasets import run_xarray
    from lnox.emissions.run import run
    from lnox.fitting.monthly import fit_monthly
    from lnox.fitting.regression import fit_regression
    from lnox.fitting.scaling import fit_scaling
    from lnox.gridding.job import grid_flashes
    from lnox.kernels.column import column_no
    from lnox.kernels.pressure_profile import distribute
    from lnox.kernels.yields import flash_energy, flash_yield, stroke_charge
    from lnox.observations.tally import Tally
    from lnox.parameters.job import Parameters, make_params
    from lnox.satellite.column import Columns, satellite_column
    from lnox.satellite.efficiency import Efficiency, satellite_efficiency
    from lnox.satellite.retrieve import Retrieval, satellite_retrieve
    from lnox.satellite.yields import Estimate

__all__ = [
    "Budget",
    "Choice",
    "Columns",
    "Efficiency",
    "Estimate",
    "InputError",
    "LnoxError",
    "OutputError",
    "Parameters",
    "Retrieval",
    "Tally",
    "Verdict",
    "__version__",
    "check",
    "column_no",
    "demo",
    "distribute",
    "fit_monthly",
    "fit_regression",
    "fit_scaling",
    "flash_energy",
    "flash_yield",
    "grid_flashes",
    "list_schemes",
    "make_params",
    "run",
    "run_xarray",
    "satellite_column",
    "satellite_efficiency",
    "satellite_retrieve",
    "stroke_charge",
]

# Imported on first use, so that a job pays for its own libraries only.
_HOMES = {
    "catalogue": ("Choice", "list_schemes"),
    "emissions.datasets": ("run_xarray",),
    "fitting.scaling": ("fit_scaling",),
    "kernels.yields": ("flash_energy", "flash_yield", "stroke_charge"),
    "checking": ("Verdict", "check"),
    "demonstration.demo": ("demo",),
    "emissions.budget": ("Budget",),
    "emissions.run": ("run",),
    "fitting.monthly": ("fit_monthly",),
    "fitting.regression": ("fit_regression",),
    "gridding.job": ("grid_flashes",),
    "observations.tally": ("Tally",),
    "parameters.job": ("Parameters", "make_params"),
    "kernels.column": ("column_no",),
    "kernels.pressure_profile": ("distribute",),
    "satellite.column": ("Columns", "satellite_column"),
    "satellite.efficiency": ("Efficiency", "satellite_efficiency"),
    "satellite.retrieve": ("Retrieval", "satellite_retrieve"),
    "satellite.yields": ("Estimate",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"lnox.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'lnox' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
