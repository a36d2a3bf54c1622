"""The mark in a day's file by which --resume knows that a fresh run would write the same file."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lnox.domain.raster import Raster
from lnox.domain.sparse import Sparse
from lnox.domain.stacks import in_stacks, is_small
from lnox.domain.times import TimeAxis
from lnox.engine.diagnostics import BUDGET
from lnox.engine.emission import Emitted, emit
from lnox.engine.stored import NOT_STORED
from lnox.errors import InputError
from lnox.formats.plumbing.ioapi_header import described
from lnox.formats.plumbing.netcdf import first_bytes, is_netcdf, open_netcdf
from lnox.jobs.run.plan import RunPlan
from lnox.kernels.binding import code_digest

FINGERPRINT_LABEL = "lnox inputs"
# These name files or a period, whose contents are hashed instead, or they only say how the work is done.
_NO_FINGERPRINT = {"config", "met", "strikes", "params", "grid", "grid_name", "layers", "plugin", "add_to"}
_NO_FINGERPRINT |= {"start", "end", "format", "scale_to", *NOT_STORED}
# A day of the 12 km US grid with a tenth of its columns active. Records past this are made twice.
_MOST_CACHED_BYTES = 80 << 20


def fingerprints(run: RunPlan, axis: TimeAxis) -> list[str]:
    """Return one for each output of these records, in the order of a part's paths. File names play no part.

    It covers lnox's code, the header and the results. Hashing results leaves no input to be overlooked, such as a
    neighbouring record, land beyond the grid, or a file that a plug-in reads.
    """
    import hashlib  # It is slow to load, and only daily files need it.

    digest = hashlib.sha256(code_digest() + repr(_header(run, axis)).encode())
    if base := run.layout(axis).base:
        with base.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    for values in _results(run, axis):
        digest.update(repr(np.shape(values)).encode())
        digest.update(np.ascontiguousarray(values).data)
    kinds = [kind for kind, path in run.outputs._asdict().items() if path]
    return [hashlib.sha256(digest.digest() + kind.encode()).hexdigest()[:32] for kind in kinds]


def _header(run: RunPlan, axis: TimeAxis) -> tuple[object, ...]:
    """Return all that the files say besides their records, but for file names and the time of writing."""
    usage, settings = run.usage(axis), {}
    for name in run.config.table:
        if name in usage and name not in _NO_FINGERPRINT and run.plan.config.given(name):
            value = getattr(run.plan.config, name)
            settings[name] = value.read_bytes() if isinstance(value, Path) else getattr(value, "name", value)
    layout = run.layout(axis)
    copied = {name: np.asarray(value).tolist() for name, value in run.writer.copied_attributes(layout).items()}
    # A grid's repr leaves out the latitudes that a file gave, and the header that CMAQ expects.
    grid, regridding = layout.grid, run.plan.regridding
    placing = (grid, grid.stored_lat, grid.header) if isinstance(grid, Raster) else grid.digest
    moved = (regridding.source.digest, regridding.gap()) if regridding else None
    unnamed = vars(layout) | {"grid": None, "meteorology": (), "base": None}
    # The same rain from another cycle, as on a dry day, still needs a description that names that cycle.
    settings |= {label: text for label, text in run.plan.origins(axis).items() if label == "forecast"}
    settings |= run.anchoring.report if run.anchoring else {}  # Its totals are those of the whole period.
    return settings, run.plan.method.code_marks, run.format, unnamed, placing, moved, copied


def _results(run: RunPlan, axis: TimeAxis) -> Iterator[ArrayLike]:
    """Yield arrays that settle every value of these records."""
    plan, spreader = run.plan, run.plan.method.spreader
    if not spreader or plan.method.code_marks or any(map(plan.supply.rests_on_layers, plan.method.targets)):
        for emitted in _made_and_cached(run, axis):
            yield from emitted.arrays()
        return
    # A built-in profile that needs only maps is settled by those, which is quicker than to fill the layers.
    unspread = replace(plan, method=replace(plan.method, spreader=None), sources=replace(plan.sources, regridding=None))
    if plan.regridding:
        yield from (plan.regridding.inside, plan.regridding.covered)
    # On a small grid the layers cost less than it would to make the flashes twice.
    made = _made_and_cached(run, axis) if is_small(plan.target) and not plan.regridding else emit(unspread, axis)
    needs = in_stacks(lambda stack: [stack.by_record(stack[field]) for field in spreader.needs], plan.supply, axis)
    for emitted, maps in zip(made, (one for stacked in needs for one in zip(*stacked, strict=True)), strict=True):
        yield from emitted.arrays(with_layers=False)
        yield from emitted.columns.of(maps)


def _made_and_cached(run: RunPlan, axis: TimeAxis) -> Iterator[Emitted]:
    """Yield each record without its zeros, and cache the first ones, as many as fit."""
    run.cached_records.clear()
    size_bytes = 0
    for time, whole in zip(axis, emit(run.plan, axis, BUDGET), strict=True):
        emitted, layered = whole, whole.layered_mol_s
        if isinstance(layered, np.ndarray):
            emitted = replace(whole, layered_mol_s=Sparse(whole.columns, whole.columns.of(layered)))
        size_bytes += sum(np.asarray(one).nbytes for one in emitted.arrays())
        if size_bytes <= _MOST_CACHED_BYTES:
            run.cached_records[time] = emitted
        yield emitted


def cached_or_new(run: RunPlan, axis: TimeAxis) -> Iterator[Emitted]:
    """Yield these records, and make only those that their fingerprint left uncached."""
    while axis.first in run.cached_records:
        yield run.cached_records.pop(axis.first)
        if axis.count == 1:
            return
        axis = TimeAxis(axis.first + axis.step, axis.step, axis.count - 1)
    yield from emit(run.plan, axis, BUDGET)


def stored_fingerprint(path: Path) -> str | None:
    """Return a file's fingerprint: None if it is absent or damaged, and empty if it is not a day of lnox."""
    if not path.exists() or not first_bytes(path):
        return None
    if not is_netcdf(path):
        return ""
    try:
        with open_netcdf(path) as dataset:
            return described(dataset, FINGERPRINT_LABEL)
    except InputError:
        return None
