"""CMAQ's vertical profiles, which are functions of pressure."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lnox.errors import InputError
from lnox.kernels.binding import Floats, Status, as_floats, call, thread_count
from lnox.kernels.catalogue import RULES, codes_of
from lnox.kernels.column import non_negative
from lnox.kernels.labelled import like
from lnox.kernels.layered import Layered, fortran_view, layered_output

PROFILE_CODES = codes_of("pressure profiles")

_CACHE_LINE_BYTES = 64


def distribute(
    column: ArrayLike,
    surface_pressure: ArrayLike,
    sigma: ArrayLike,
    top_pressure: float,
    *,
    profile: str = "cmaq",
    out: Layered | None = None,
) -> Layered:
    """Share each column among sigma layers, and return float32 of shape `(layers, *column.shape)`.

    The NO has two normal distributions in pressure, at 350 and 600 hPa with standard deviations of 200 and 50 hPa (Kang
    et al. 2019, eqs. 4 to 8), scaled so that the layers add up to `column`, in any unit. `profile` weights the two 0.95
    and 0.12 (`cmaq`, or `cmaq-exact` with the true error function), or 1 and 0.2 (`cmaq52`).

    Pressures are in Pa, and `sigma` holds the edges of up to 1000 layers from the surface up. `surface_pressure`
    broadcasts to `column` (DataArrays by their dimensions), and must be 300 to 1100 hPa where the column is not zero.
    Bad input raises `InputError` and leaves `out` undefined.
    For full speed pass C-ordered float32 arrays and reuse `out`.
    """
    amounts = as_floats("column", column, np.float32)
    surface_pressure = like("surface_pressure", surface_pressure, column)
    surface_pa = _filled(amounts, as_floats("surface_pressure", surface_pressure, np.float32))
    edges = as_floats("sigma", sigma)
    if edges.ndim != 1 or edges.size < 2 or not edges[0] > edges[-1]:
        raise InputError("sigma must list two or more layer edges from the surface up, such as 1, 0.5, 0")
    layered = layered_output(edges.size - 1, amounts, out, surface_pa)
    code, top_pa = _code(profile), float(top_pressure)
    table, fits = _sigma_table(edges.tobytes(), top_pa, code)
    _, status = call(
        "distribute_on_sigma",
        column=amounts.reshape(-1),
        surface_pa=surface_pa.reshape(-1),
        sigma=edges,
        top_pa=top_pa,
        profile=code,
        table=table,
        fits=fits,
        threads=thread_count(),
        layered=fortran_view(layered),
    )
    if status:
        _raise_for(status, amounts, surface_pa)
    return layered


def distribute_on_pressures(
    column: ArrayLike, edge_pressure: ArrayLike, *, profile: str = "cmaq", out: Layered | None = None
) -> Layered:
    """Share each column among any layers, by the formula and profiles of `distribute` (Kang et al. 2019, eqs. 4 to 8).

    `edge_pressure` is in Pa, of shape `(layers + 1, *column.shape)`, in either order, which the float32 result follows.
    Under NO, edges out of order or a surface outside 300 to 1100 hPa raise `InputError`.
    """
    amounts = as_floats("column", column, np.float32)
    edge_pa = as_floats("edge_pressure", like("edge_pressure", edge_pressure, column, levels=True), np.float32)
    has_levels = edge_pa.ndim == amounts.ndim + 1
    if has_levels and all(n in (1, m) for n, m in zip(edge_pa.shape[1:], amounts.shape, strict=True)):
        edge_pa = np.ascontiguousarray(np.broadcast_to(edge_pa, (len(edge_pa), *amounts.shape)))
    if edge_pa.ndim == 0 or edge_pa.shape[1:] != amounts.shape:
        raise InputError(f"edge_pressure has shape {edge_pa.shape}; it needs (layers + 1, *{amounts.shape})")
    layered = layered_output(len(edge_pa) - 1, amounts, out, edge_pa)
    _, status = call(
        "distribute_on_pressures",
        column=amounts.reshape(-1),
        edge_pa=fortran_view(edge_pa),
        profile=_code(profile),
        threads=thread_count(),
        layered=fortran_view(layered),
    )
    if status:
        _raise_for(status, amounts, edge_pa[0])
    return layered


def _code(profile: str) -> int:
    if profile not in PROFILE_CODES:
        raise InputError(f"profile {profile!r} is not one of {', '.join(PROFILE_CODES)}")
    return PROFILE_CODES[profile]


def _filled(column: Floats, surface_pa: Floats) -> Floats:
    if surface_pa.shape == column.shape:
        return surface_pa
    try:
        return np.broadcast_to(surface_pa, column.shape).copy()
    except ValueError:
        raise InputError(
            f"surface_pressure has shape {surface_pa.shape}, which does not fit column's {column.shape}"
        ) from None


@lru_cache(maxsize=16)
def _sigma_table(sigma_bytes: bytes, top_pa: float, code: int) -> tuple[Floats, int]:
    sigma = np.frombuffer(sigma_bytes)
    size = call("sigma_table_size", n_layers=sigma.size - 1)
    # Aligned, so that no vector load straddles two cache lines.
    room = np.empty(size + _CACHE_LINE_BYTES, np.float32)
    table = room[-room.ctypes.data % _CACHE_LINE_BYTES // room.itemsize :][:size]
    _, fits, status = call("build_sigma_table", sigma=sigma, top_pa=top_pa, profile=code, table=table)
    if status != Status.OK:
        raise InputError(
            "sigma must fall strictly, within 1 to 0, and top_pressure must be in Pa and not negative; "
            f"found sigma {np.array2string(sigma, threshold=8)} and top_pressure {top_pa:g}"
        )
    return table, fits


def _raise_for(status: int, column: Floats, surface_pa: Floats) -> None:
    non_negative("column", column)
    if status == Status.BAD_LAYERS:
        raise InputError("edge pressures must be finite, in Pa and strictly ordered wherever there is lightning")
    active = surface_pa[column > 0]
    low, high = RULES["surface_pressure"].low, RULES["surface_pressure"].high
    raise InputError(
        f"surface_pressure runs from {active.min():g} to {active.max():g} where there is lightning; it must "
        f"be in Pa (not hPa), from {low:g} to {high:g}, and more than the top pressure"
    )
