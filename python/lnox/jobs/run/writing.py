"""Writing one part of a run, here or on a worker."""

from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lnox.domain.extremes import Activity
from lnox.domain.fields import COVERAGE, FILLED, FLASH_SCALING, FLASHES, FULL_COVERAGE
from lnox.domain.recipes import Recipe, Record
from lnox.domain.series import Series
from lnox.domain.sparse import Sparse
from lnox.domain.times import HOUR, TimeAxis
from lnox.engine.diagnostics import add_amounts
from lnox.engine.stored import describe
from lnox.formats.own.stored_budget import FileBudget
from lnox.formats.own.stored_config import Outcome
from lnox.formats.own.stored_cover import cover_json
from lnox.formats.plumbing.netcdf_writer import Description
from lnox.formats.plumbing.staging import Staged, stage
from lnox.jobs.run.accounts import Unfinished, file_budget
from lnox.jobs.run.fingerprint import FINGERPRINT_LABEL, cached_or_new, fingerprints, stored_fingerprint
from lnox.jobs.run.parts import Part
from lnox.jobs.run.plan import RunPlan
from lnox.jobs.run.retiming import Retiming
from lnox.jobs.run.route import is_scaled_for_gaps
from lnox.jobs.shared.progress import Progress, counted
from lnox.kernels.binding import Floats
from lnox.schemes.base import NOT_FITTED


class Written(NamedTuple):
    """Files under their temporary names, with the sums of their diagnostics."""

    staged: list[Staged]
    sums: dict[str, float | None]
    activity: Activity
    headers: list[Unfinished]
    budget: FileBudget


def write_part(part: Part, token: str, room_bytes: int, progress: Progress | None, run: RunPlan) -> Written | None:
    """Return None for a day that --resume keeps. The caller publishes the files, so a task can safely be run again."""
    axis, marks = part.axis, fingerprints(run, part.axis) if part.is_daily else []
    if run.config.resume and marks == list(map(stored_fingerprint, part.paths)):
        return None

    headers: dict[int, Unfinished] = {}

    def about(title: str, place: int, outcome: Outcome, cover: str = "") -> Description:
        report = ({FINGERPRINT_LABEL: marks[place]} if marks else {}) | run.report(axis)
        lines = describe(title, run.plan.config.with_defaults(format=run.format), report, outcome, run.usage(axis))
        headers[place] = Unfinished(staged[place], lines.config_json, is_added=bool(run.config.add_to) and place == 0)
        return Description(lines, lines.config_json + " " * room_bytes, cover)

    outcome, staged = _outcome(run), [stage(path, token) for path in part.paths]
    cover = cover_json(_covered(run, axis), run.plan.target)
    layout = run.layout(axis, about("Lightning NO", 0, outcome, cover))
    sums, earlier, activity = dict[str, float | None](), dict[str, float | None](), run.plan.empty_activity()
    with ExitStack() as stack:
        files, of_no = [], staged[:-1] if run.outputs.flashes else staged
        columns = replace(layout, is_column=True, description=about("Lightning NO", len(of_no) - 1, outcome, cover))
        for file, own in zip(of_no, (layout, columns), strict=False):
            writer = run.delivery.writer_for(own, run.writer) if run.delivery else run.writer
            retiming = Retiming(axis, own.axis, as_instants=own.as_instants)
            files.append((stack.enter_context(writer.write(file, own)), retiming))
        add_flashes = None
        if run.outputs.flashes:
            from lnox.jobs.run.flashes_out import flashes_writer, yields_to_carry  # Few runs need this.

            carrying = replace(outcome, carried_settings=yields_to_carry(run.plan, axis.first, staged[-1]))
            add_flashes = stack.enter_context(
                flashes_writer(run, staged[-1], axis, about("Flashes", len(staged) - 1, carrying))
            )
        for record, emitted in enumerate(counted(cached_or_new(run, axis), axis.count, progress)):
            by_file = emitted.layered_mol_s, Sparse(emitted.columns, emitted.column_mol_s)
            for (records, retiming), mol_s in zip(files, (one for one in by_file if one is not None), strict=False):
                for values in retiming.records_from(mol_s):
                    records.append(values)
            if add_flashes:
                add_flashes(emitted)
            if record < axis.count - 1:
                add_amounts(earlier, emitted.amounts)
            if record < part.counted:
                cg, ic = emitted.flashes_per_hour
                add_amounts(sums, emitted.amounts)
                activity.add(axis.first + record * axis.step, emitted.columns, cg + ic, axis.step / HOUR)
    if layout.base:
        from lnox.formats.hosts.adding import added_moles  # Only --add-to needs it.

        sums["added_mol"] = added_moles(staged[0].temporary, layout)
    budget = file_budget(run, axis, activity.area_km2, earlier, emitted.amounts)
    return Written(staged, sums, activity, [headers[place] for place in range(len(staged))], budget)


def _covered(run: RunPlan, axis: TimeAxis) -> Floats:
    """Return the share of each cell that has meteorology, or that the strikes ever reach."""
    supply = run.plan.supply
    if run.plan.regridding:
        return run.plan.regridding.covered
    most = np.zeros(supply.grid.shape)
    if isinstance(supply.way(COVERAGE), Series) and not any(map(supply.way, FILLED.values())):
        for time in axis:
            if (most := np.maximum(most, Record(supply, time)[COVERAGE])).min() >= FULL_COVERAGE:
                break
        most = np.where(most > 0, 1.0, most) if is_scaled_for_gaps(run.plan, axis.first) else most
    # A file with no observation at all lies in a gap in time, which says nothing of the ground.
    return np.where((most < FULL_COVERAGE) & most.any(), most, 1.0)


def _outcome(run: RunPlan) -> Outcome:
    ways = run.plan.supply.trace([FLASHES])
    origins = [way.origin for field in (FLASHES, FLASH_SCALING) if isinstance(way := ways.get(field), Recipe)]
    return Outcome(
        mol_per_flash=run.plan.constant_mol_per_flash(),
        unfitted_scheme=run.plan.method.scheme.name if any(NOT_FITTED in origin for origin in origins) else "",
    )
