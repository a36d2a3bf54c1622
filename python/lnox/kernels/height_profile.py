"""Vertical profiles in height. Heights are in m above the ground, and layers run upwards."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lnox.errors import InputError
from lnox.kernels.binding import Floats, Status, as_floats, call, thread_count
from lnox.kernels.catalogue import codes_of
from lnox.kernels.layered import Layered, columns_of, flat, fortran_view, layered_output

TABLE_CODES = codes_of("tables")
STRETCH_CODES = codes_of("stretch")
_REGIMES = 4
# The kernels' top for a column whose cloud top is 0. Runs settle that beforehand, in the derivation profile_top.
_FALLBACK_TOP_M = 12_000.0


class Table(NamedTuple):
    """Bin edges from 0 in any unit, and weights of shape (regime, bin)."""

    edges: Floats
    weights: Floats
    unit: float = 1.0  # of the edges, in that of the table's file

    def reach(self, stretch: str) -> float:
        """Return the height that goes to the cloud top, in the file's unit."""
        bins = np.flatnonzero(self.weights.any(axis=0))[-1] + 1 if stretch == "nonzero" else -1
        return float(self.edges[bins]) * self.unit


def published_table(name: str) -> Table:
    bins = call("published_bins", table=TABLE_CODES[name])
    weights = np.empty((_REGIMES, bins), np.float32)
    call("published_table", table=TABLE_CODES[name], weight=weights.T)
    return Table(np.arange(bins + 1.0), weights)


def regimes_of(name: str, latitude: ArrayLike, land_fraction: ArrayLike, month: int) -> NDArray[np.int32]:
    """Return the row of a published table that each column takes, from 1."""
    north, land = np.broadcast_arrays(as_floats("latitude", latitude), as_floats("land_fraction", land_fraction))
    code, regimes = TABLE_CODES[name], np.empty(north.shape, np.int32)
    call("regime", table=code, month=month, latitude=north.ravel(), land=land.ravel(), regimes=regimes.reshape(-1))
    return regimes


def place_anchor(
    temperature_k: Floats, edge_m: Floats, cloud_top_m: ArrayLike, celsius: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the height of a table's anchor in each column, and whether that had to be away from the isotherm."""
    shape = edge_m.shape[1:]
    anchor_m, moved = np.empty(shape, np.float32), np.empty(shape, np.int32)
    call(
        "place_anchor",
        temperature_k=columns_of(temperature_k, len(edge_m) - 1, shape),
        edge_m=columns_of(edge_m, len(edge_m), shape),
        cloud_top_m=flat(cloud_top_m, shape),
        fallback_top_m=_FALLBACK_TOP_M,
        celsius=celsius,
        anchor_m=anchor_m.reshape(-1),
        moved=moved.reshape(-1),
    )
    return anchor_m, moved > 0


def distribute_on_heights(
    column: ArrayLike,
    edge_m: Floats,
    cloud_top_m: ArrayLike,
    table: Table,
    regimes: ArrayLike = 1,
    *,
    stretch: str = "all",
    edge_pa: Floats | None = None,
    anchor: tuple[float, Floats] | None = None,
    out: Layered | None = None,
) -> Layered:
    """Stretch the table to the cloud top. With `edge_pa`, each layer is also weighted by its pressure.

    `anchor` is a height in the unit of the table's file, and where `place_anchor` holds it.
    """
    amounts = as_floats("column", column, np.float32)
    layered = layered_output(len(edge_m) - 1, amounts, out)
    rows = np.broadcast_to(regimes, amounts.shape).astype(np.int32).ravel()
    assert len(table.edges) == table.weights.shape[1] + 1 and ((rows >= 1) & (rows <= len(table.weights))).all()
    held = {"anchor": anchor[0] / table.unit, "anchor_m": flat(anchor[1], amounts.shape)} if anchor else {}
    _, status = call(
        "distribute_anchored" if anchor else "distribute_on_heights",
        **held,
        column=amounts.reshape(-1),
        edge_m=columns_of(edge_m, len(edge_m), amounts.shape),
        cloud_top_m=flat(cloud_top_m, amounts.shape),
        fallback_top_m=_FALLBACK_TOP_M,
        regimes=rows,
        bin_edge=table.edges.astype(np.float32),
        weight=table.weights.astype(np.float32).T,
        stretch=STRETCH_CODES[stretch],
        threads=thread_count(),
        layered=fortran_view(layered),
    )
    if status != Status.OK:
        end = " to beyond the anchor" if anchor else ""
        raise InputError(f"columns and weights must be finite and not negative, and bin edges must rise from 0{end}")
    if edge_pa is not None:
        pressures = columns_of(edge_pa, len(edge_m), amounts.shape)
        call("weight_by_pressure", column=amounts.reshape(-1), edge_pa=pressures, layered=fortran_view(layered))
    return layered


def distribute_on_isotherms(
    cg_column: ArrayLike,
    ic_column: ArrayLike,
    edge_m: Floats,
    edge_pa: Floats,
    temperature_k: Floats,
    cloud_m: tuple[ArrayLike, ArrayLike],
    *,
    out: Layered | None = None,
) -> Layered:
    """Apply the profile of DeCaria et al. (2000). `cloud_m` is the cloud's base and top."""
    amounts = as_floats("column", cg_column, np.float32)
    layered = layered_output(len(edge_m) - 1, amounts, out)
    _, status = call(
        "distribute_on_isotherms",
        cg_column=amounts.reshape(-1),
        ic_column=flat(ic_column, amounts.shape),
        edge_m=columns_of(edge_m, len(edge_m), amounts.shape),
        edge_pa=columns_of(edge_pa, len(edge_m), amounts.shape),
        temperature_k=columns_of(temperature_k, len(layered), amounts.shape),
        cloud_base_m=flat(cloud_m[0], amounts.shape),
        cloud_top_m=flat(cloud_m[1], amounts.shape),
        fallback_top_m=_FALLBACK_TOP_M,
        threads=thread_count(),
        layered=fortran_view(layered),
    )
    if status != Status.OK:
        raise InputError("columns must be finite and not negative")
    return layered
