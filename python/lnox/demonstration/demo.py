"""The demonstration itself."""

from lnox.demonstration.inputs import INPUT_NAMES, write_inputs
from lnox.demonstration.weather import DEMO_DAY, DEMO_GRID, Weather
from lnox.emissions.budget import Budget
from lnox.emissions.run import run
from lnox.errors import OutputError
from lnox.formats.staging import check_outputs
from lnox.settings.values import PathLike, path


def demo(folder: PathLike = "lnox-demo", *, overwrite: bool = False) -> dict[str, Budget]:
    """Make up a day of storms in `folder`, run it, and return the budget of each scheme that was run."""
    home = path(folder)
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"{home}: the folder cannot be made: {error.strerror}") from None
    output = home / "lnox_hnldn.nc"
    check_outputs([output, *(home / name for name in INPUT_NAMES)], overwrite)
    met2d, met3d, strikes, params = write_inputs(home, Weather(DEMO_GRID), DEMO_DAY, overwrite)
    budget = run(met=[met2d, met3d], strikes=strikes, params=params, output=output, overwrite=overwrite, environ={})
    return {"hnldn": budget}
