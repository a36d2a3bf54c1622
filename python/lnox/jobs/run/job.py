"""A run, from its options to its budget."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from lnox.domain.extremes import Activity
from lnox.domain.ranges import range_of
from lnox.domain.times import TimeAxis
from lnox.engine.diagnostics import add_amounts
from lnox.errors import given_warnings, log
from lnox.formats.hosts import cmaq
from lnox.formats.hosts.host import WrittenFiles
from lnox.formats.own.stored_budget import FileBudget, each_once
from lnox.formats.plumbing.interrupts import cleaning_up
from lnox.formats.plumbing.staging import discard_staged, new_token, publish
from lnox.jobs.run.accounts import finish_headers, lis_otd_ratio, room_bytes, without_folders
from lnox.jobs.run.budget import Budget
from lnox.jobs.run.options import RunOptions
from lnox.jobs.run.parts import Part, parts_of
from lnox.jobs.run.plan import RunPlan, open_run
from lnox.jobs.run.preflight import check_parts, period_of_run, resumed
from lnox.jobs.run.warnings import warn_of_run, warnings_of_part
from lnox.jobs.run.writing import write_part
from lnox.jobs.shared.progress import Progress, counted
from lnox.jobs.shared.workers import workers_for
from lnox.schemes.yields.optical import mean_energy_fj
from lnox.settings.table import with_options


@with_options(RunOptions)
def run(*, progress: Progress | None = None, **options: Unpack[RunOptions]) -> Budget:
    """Turn meteorology, and strikes where observed, into 3-D NO emission files, as `lnox run` does.

    A layer gets (CG x MOLSN + IC x MOLSNIC) x its share of the profile, in mol/s, where CG and IC are the scheme's
    cloud-to-ground and intracloud flashes a second (Kang et al. 2019, eqs. 4 to 9). The output is on `grid`, or else
    on the meteorology's cells. A scheme of the weather is computed on those, and its flashes and NO are summed onto
    `grid` by shared area. Observed flashes need no meteorology. A scheme that was not fitted can be several times off.

    The options are the command's, with underscores; `--yield` is `yield_`. What is not given comes from
    `environ` (by default `os.environ`), then the `config` file, the parameter file and the defaults.
    `progress` is called with the records or days done and their total. Warnings go to the logger `lnox`, and
    into the budget. Raises `LnoxError`, and then leaves no new file behind but the days that were finished.
    """
    return run_and_name_grid(options, progress)[0]


def run_and_name_grid(options: RunOptions, progress: Progress | None) -> tuple[Budget, str]:
    with given_warnings() as warnings:
        budget, grid = _run(options, progress, warnings)
    return replace(budget, warnings=tuple(warnings)), grid


def _run(options: RunOptions, progress: Progress | None, warnings: Sequence[str]) -> tuple[Budget, str]:
    with open_run(options, progress) as planned:
        axis = period_of_run(planned)
        parts = parts_of(planned, axis)
        check_parts(planned, parts, make_folders=True)
        planned.warn(axis)
        if planned.config.scale_to:
            from lnox.jobs.run.scale_to import anchored  # Few runs need this.

            planned = anchored(planned, axis, progress)
        parts = resumed(planned, parts)
        budget = _budget(planned, axis, parts, *_write(planned, parts, progress, warnings))
    warn_of_run(planned, parts, budget)
    return budget, str(planned.plan.target)


def _write(
    run: RunPlan, parts: list[Part], progress: Progress | None, warnings: Sequence[str]
) -> tuple[dict[str, Any], Activity, list[Path], list[FileBudget]]:
    """Return the sums and the activity of what was written, the files that were kept, and the others' budgets."""
    early, files = without_folders(warnings, run), []
    room = room_bytes(early)
    config, token, sums, activity, kept = run.config, new_token(), dict[str, Any](), run.plan.empty_activity(), []
    paths = [path for part in parts for path in part.paths]
    with cleaning_up(lambda: discard_staged(paths, token)), workers_for(run.config_of_workers) as workers:
        if workers.is_parallel and not parts[0].is_daily:
            log.warning("one file is written by one worker; daily files (-o 'lnox_{date:%Y%m%d}.nc') use them all")
        given = len(warnings)
        by_record = len(parts) == 1 and not workers.is_parallel
        tasks = (partial(write_part, part, token, room, progress if by_record else None) for part in parts)
        done = counted(workers.map_with(run, run.replanner(), tasks), len(parts), None if by_record else progress)
        for written, part in zip(done, parts, strict=True):
            if not written:
                kept.append(part.paths[0])
                continue
            totals = _totals(run, part.axis, written.sums, written.activity)
            # Which day a warning of the records is first given on depends on the workers.
            late = [*(warnings[given:] if not part.is_daily else ()), *warnings_of_part(run, part, totals)]
            finish_headers(written.headers, written.budget._replace(warnings=early + without_folders(late, run)), room)
            files.append(written.budget)
            publish(written.staged, config.overwrite or config.resume)
            add_amounts(sums, written.sums)
            activity.join(written.activity)
    return sums, activity, kept, files


def _budget(
    run: RunPlan,
    axis: TimeAxis,
    parts: list[Part],
    sums: dict[str, Any],
    activity: Activity,
    kept: list[Path],
    files: list[FileBudget],
) -> Budget:
    layouts, outputs = [run.layout(part.axis) for part in parts], tuple(part.paths[0] for part in parts)
    settings = run.report(axis)
    if run.delivery:
        axis = TimeAxis.spanning(layouts[0].axis.first, layouts[-1].axis.last, layouts[0].axis.step)
    named, host = run.outputs, run.delivery.host if run.delivery else None
    if not host and run.writer.is_for_cmaq and not run.plan.is_column_only:
        host = cmaq.HOST
    return replace(
        _totals(run, axis, sums, activity),
        outputs=outputs,
        host=run.config.host,
        host_settings=tuple(host.settings(WrittenFiles(outputs, named.layered or outputs[0], layouts))) if host else (),
        column_outputs=tuple(part.paths[bool(named.layered)] for part in parts if named.columns),
        flash_outputs=tuple(part.paths[-1] for part in parts if named.flashes),
        kept=tuple(kept),
        settings=settings,
        range=range_of(each_once(files), activity.area_km2),
        lis_otd_ratio=lis_otd_ratio(run, files, parts[0].axis.step),
        climatology=run.target.pattern.name if isinstance(run.target.pattern, Path) else Budget.climatology,
    )


def _totals(run: RunPlan, axis: TimeAxis, sums: dict[str, Any], activity: Activity) -> Budget:
    """Return a budget with its figures, and no files or settings."""
    sums = {"added_mol": 0.0 if run.config.add_to else None, **sums}
    records, unobserved, energy_fj = (sums.pop(name, 0) for name in ("records", "unobserved_records", "energy_fj"))
    for name in ("unwatched_records", "unseen_records"):  # These serve only the files' own budgets.
        sums.pop(name, None)
    budget = Budget(
        outputs=(),
        column_outputs=(),
        kept=(),
        format=run.format,
        start=axis.first,
        end=axis.last,
        step=axis.step,
        records=axis.count,
        layers=0 if run.plan.is_column_only else run.plan.layers.count,
        settings={},
        flashes_km2_day=activity.km2_day,
        busiest_km2_day=activity.busiest_km2_day,
        excesses=tuple(activity.excesses()),
        reference_energy_fj=run.plan.method.optical.reference_fj if run.plan.method.optical else None,
        covered_share=run.plan.regridding.covered_share if run.plan.regridding else None,
        uncomputed_share=run.plan.regridding.uncomputed_share if run.plan.regridding else None,
        unobserved_share=unobserved / (records or 1),
        **sums,
    )
    return replace(budget, mean_energy_fj=mean_energy_fj(energy_fj, budget.flashes - budget.unmeasured_flashes))
