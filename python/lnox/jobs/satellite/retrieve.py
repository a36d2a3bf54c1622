"""Lightning air mass factors and columns for every pixel of some swaths."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from lnox.domain.fields import NO2_RATIO, NO_RATIO
from lnox.domain.members import PERTURBED, SOURCES, STORED
from lnox.domain.mesh import Cells
from lnox.domain.swath import Pixels, Swath, first_lacking
from lnox.engine.stored import describe
from lnox.errors import InputError, UsageError, listing, log
from lnox.formats.own.retrieval import write_retrieval
from lnox.formats.plumbing.netcdf import FilePool
from lnox.formats.plumbing.staging import staged_outputs
from lnox.formats.swaths.orbits import find_swaths
from lnox.jobs.satellite.members import lightning_peak_pa
from lnox.jobs.satellite.model_run import ModelRun, open_runs
from lnox.jobs.satellite.options import RetrieveOptions, SwathConfig
from lnox.jobs.shared.progress import Progress, counted
from lnox.kernels.air_mass import FACTORS, KERNEL_MEMBERS, MOLECULES_CM2_PER_MOL_M2, Flag, Scene, air_mass_factors
from lnox.kernels.binding import Floats
from lnox.settings.table import with_options
from lnox.settings.usage import warn_if_given

_SPECIES = (NO2_RATIO, NO_RATIO)
# Zhang et al. (2020, section 4) give the error of the vertical stratospheric column, and move each pixel this far.
_STRATOSPHERE_ERROR_MOL_M2, _MOVE_DEG = 1e14 / MOLECULES_CM2_PER_MOL_M2, 0.2
# Sampling the runs again is slow, so it is done only for pixels that may be a storm's.
_LEAST_CLOUD_TO_MOVE = 0.5


@dataclass(frozen=True, kw_only=True)
class Retrieval:
    """How many pixels `satellite_retrieve` read, computed and flagged."""

    outputs: tuple[Path, ...]
    swaths: int
    pixels: int
    computed: int  # with a column of lightning NOx
    flagged: dict[str, int]  # by reason; a pixel may have several
    settings: dict[str, str]


@with_options(RetrieveOptions)
def satellite_retrieve(*, progress: Progress | None = None, **options: Unpack[RetrieveOptions]) -> Retrieval:
    """Write the seven air mass factors and columns of every pixel, as `lnox satellite retrieve` does.

    A column is the tropospheric slant column over an air mass factor. For LNOx that factor is S[NO2] / V[LNOx]: the
    a priori's slant column of NO2 over its vertical column of lightning NOx (Zhang et al. 2020, equation 2).
    docs/satellite.md defines the other six, and the lightning columns under changed inputs, which the file also holds.

    `swaths` and `output` are needed. Without lightning profiles in the swaths, so are `with_lightning` and
    `without_lightning`, with layers up to 150 hPa. What cannot be computed is NaN, and `flags` says why.
    """
    config = SwathConfig.of(RetrieveOptions, options)
    paths, output = config.required("swaths"), config.required("output")
    with FilePool() as pool, staged_outputs([output], config.overwrite, config.input_files()) as (staged,):
        swaths, runs = find_swaths(paths), _open_runs(config, pool)
        _check_inputs(swaths, bool(runs))
        report = {"swaths": listing(paths), "profiles": " less ".join(map(str, runs)) or "the swaths' own"}
        report |= config.report("min_quality")
        total, computed, flagged = 0, 0, Counter[str]()
        names, lines = [swath.name for swath in swaths], describe("Lightning NOx from satellite NO2", config, report)
        with write_retrieval(staged, names, lines) as append:
            for number, swath in enumerate(counted(swaths, len(swaths), progress)):
                for pixels in swath.blocks():
                    values = _retrieve(pixels, runs, config.min_quality)
                    append(number, values)
                    total += len(pixels.amf)
                    computed += int(np.isfinite(values["column_lnox"]).sum())
                    for name, flag in Flag.__members__.items():
                        flagged[name.lower().replace("_", " ")] += int(np.count_nonzero(values["flags"] & flag))
        if flagged["outside model"] == total:
            raise InputError(f"{listing(paths)}: no pixel lies in the place and time of {runs[0]} and {runs[1]}")
    if not computed:
        log.warning("%s: no pixel has a column of lightning NOx; its flags say why", output)
    if all("qa_value" in swath.lacks for swath in swaths):
        warn_if_given(config, "min_quality", why="on products without a qa_value")
    return Retrieval(
        outputs=(output,), swaths=len(swaths), pixels=total, computed=computed, flagged=dict(+flagged), settings=report
    )


def _open_runs(config: SwathConfig, pool: FilePool) -> list[ModelRun]:
    if bool(config.with_lightning) != bool(config.without_lightning):
        raise UsageError("--with-lightning and --without-lightning go together: lightning is their difference")
    return open_runs("--with-lightning", config.with_lightning, config.without_lightning, pool, _SPECIES)


def _check_inputs(swaths: Sequence[Swath], has_runs: bool) -> None:
    if not has_runs and (path := first_lacking(swaths, "lightning profiles")):
        raise InputError(f"{path}: it holds no lightning profiles. Give --with-lightning and --without-lightning.")
    if not has_runs and (path := first_lacking(swaths, "NO profile")):
        log.warning("%s holds no profile of all NO (BEHRNOapriori), so NOxVis is missing", path)
    if path := first_lacking(swaths, "cloud fraction"):
        log.warning("%s holds no geometric cloud fraction, so NO2Vis, NOxVis and LNO2Vis are missing", path)


def _retrieve(pixels: Pixels, runs: Sequence[ModelRun], min_quality: float) -> dict[str, Any]:
    lon, lat = pixels.centres()
    slant = pixels.column_mol_m2 * pixels.amf
    flags = np.where(pixels.quality > min_quality, 0, Flag.REJECTED_BY_PRODUCT)
    flags |= np.where(np.isfinite(slant + lon + pixels.time_s) & (pixels.amf > 0), 0, Flag.BAD_INPUT)
    if runs:
        cells = runs[0].grid.locate(lon, lat)
        flags |= np.where(runs[0].holds(cells, pixels.time_s) & runs[1].spans(pixels.time_s), 0, Flag.OUTSIDE_MODEL)

    factors, model_cloud = np.full((len(lon), len(FACTORS)), np.nan), np.full(len(lon), np.nan)
    ratios, slope = np.full((len(lon), len(STORED), 2), np.nan, np.float32), np.full(len(lon), np.nan)
    peak_pa, prior_slant = np.full((2, len(lon)), np.nan)
    if (good := np.flatnonzero(flags == 0)).size:
        scene = pixels.scene[good]
        if runs:
            scene = runs[0].layered(cells[good], pixels.time_s[good], scene)
            where = cells[good], pixels.time_s[good], scene
            profiles = _modelled(runs, *where)
            model_cloud[good] = runs[0].high_cloud_fraction(*where)
        else:
            held = {name: values[good] for name, values in pixels.profiles.items()}
            profiles = held["no2"], held.get("no", np.nan), held["lno2"], held["lno"]
        air_mass = air_mass_factors(scene, *profiles, min(len(STORED), KERNEL_MEMBERS))
        factors[good], flags[good] = air_mass.factors, air_mass.flags
        ratios[good, :KERNEL_MEMBERS], slope[good] = air_mass.member_ratios, air_mass.radiance_slope
        peak_pa[good], prior_slant[good] = lightning_peak_pa(scene, profiles[2]), air_mass.slant_mol_m2
    for member, move in zip(range(KERNEL_MEMBERS, len(STORED)), (_MOVE_DEG, -_MOVE_DEG) if runs else (), strict=False):
        stormy = np.flatnonzero(np.isfinite(factors[:, 1]) & (pixels.radiance_fraction >= _LEAST_CLOUD_TO_MOVE))
        cells = runs[0].grid.locate(lon[stormy] + move, np.clip(lat[stormy] + move, -90, 90))
        if (inside := runs[0].holds(cells, pixels.time_s[stormy])).any():
            moved = stormy[inside]
            scene = runs[0].layered(cells[inside], pixels.time_s[moved], pixels.scene[moved])
            there = air_mass_factors(scene, *_modelled(runs, cells[inside], pixels.time_s[moved], scene))
            ratios[moved, member] = factors[moved, :2] / there.factors[:, :2]
    # The kernel takes a clear pixel's weights for blended ones, but it has no cloud to move.
    is_clear = (pixels.radiance_fraction == 0) & np.isfinite(factors[:, 1])
    ratios[np.ix_(is_clear, np.isin(STORED, SOURCES["cloud pressure"]))] = 1
    # Weights that came blended cannot be blended anew with another radiance fraction.
    slope[pixels.scene.cloudy_share == 0] = np.nan
    return {
        "time": pixels.time_s,
        "lon": lon,
        "lat": lat,
        "lon_bounds": pixels.corner_lon,
        "lat_bounds": pixels.corner_lat,
        **{f"amf_{name}": amf for name, amf in zip(FACTORS, factors.T, strict=True)},
        **{f"column_{name}": slant / amf for name, amf in zip(FACTORS, factors.T, strict=True)},
        "slant_column": slant,
        "cloud_radiance_fraction": pixels.radiance_fraction,
        "cloud_pressure": pixels.scene.cloud_pa,
        "model_cloud_fraction": model_cloud,
        "flags": flags,
        "cloud_fraction": pixels.scene.cloud_fraction,
        "lightning_peak_pressure": peak_pa,
        "radiance_slope": slope,
        "prior_slant_column": prior_slant,
        "stratosphere_error": _stratosphere_error(pixels),
        **{f"log_ratio_{name}": np.log(values) for name, values in zip(PERTURBED, ratios.T, strict=True)},
    }


def _modelled(runs: Sequence[ModelRun], cells: Cells, time_s: Floats, scene: Scene) -> tuple[Any, Any, Any, Any]:
    """Return NO2 and NO, and lightning's part of each."""
    (no2, no), (other_no2, other_no) = (run.mixing_ratios(_SPECIES, cells, time_s, scene) for run in runs)
    return no2, no, no2 - other_no2, no - other_no


def _stratosphere_error(pixels: Pixels) -> Floats:
    """Return the product's slant error, or else the paper's vertical one times the highest scattering weight."""
    scene, own = pixels.scene, pixels.errors.get("stratosphere", np.nan)
    levels = scene.clear_weights.shape[1]
    top = np.arange(len(pixels.amf)), np.count_nonzero(scene.pressure_pa[:, :levels] >= 0, axis=1) - 1
    clear, cloudy, share = scene.clear_weights[top], scene.cloudy_weights[top], scene.cloudy_share
    weight = np.where(share < 1, (1 - share) * clear, 0) + np.where(share > 0, share * cloudy, 0)
    return np.where(own >= 0, own, _STRATOSPHERE_ERROR_MOL_M2 * weight)
