"""A run, from its options to its budget."""

import logging
from contextlib import ExitStack
from functools import partial
from typing import Unpack

from lnox.domain.times import TimeAxis
from lnox.emissions.budget import Budget
from lnox.emissions.options import RunOptions
from lnox.emissions.parts import Part, check_resumable, parts_of
from lnox.emissions.plan import Plan, make_plan, settings_for_run
from lnox.emissions.writing import Written, write_part
from lnox.formats.netcdf import FilePool
from lnox.formats.staging import check_outputs, discard_staged, make_folder, new_token, publish
from lnox.inputs import all_files, named_inputs
from lnox.progress import Progress, counted
from lnox.workers import workers_for

log = logging.getLogger("lnox")


def run(*, progress: Progress | None = None, **options: Unpack[RunOptions]) -> Budget:
    """Turn meteorology, and strikes where observed, into 3-D NO emission files, as `lnox run` does.

    The options are the command's, with underscores; `--yield` is `yield_`. What is not given comes from
    `environ` (by default `os.environ`), then the `config` file, the parameter file and the defaults.
    `progress` is called with the records or days done and their total. Warnings go to the logger `lnox`.
    Raises `LnoxError`, and then leaves no new file behind but the days that were finished.
    """
    with FilePool() as pool:
        plan = make_plan(settings_for_run(options), pool)
        axis = plan.period()
        parts = parts_of(plan, axis)
        check_parts(plan, parts, make_folders=True)
        written = _write(plan, parts, progress)
        budget = _budget(plan, axis, parts, written)
    for part in parts if budget.format != "cf" else ():
        if warning := part.axis.missing_last_record():
            log.warning("%s: %s. Add the next day's inputs.", part.paths[0], warning)
    plan.settings.warn_of_unused("with this scheme and profile")
    if not budget.total_mol and not budget.kept:
        log.warning("%s is zero everywhere: no flash emitted any NO in this period", plan.outputs()[0])
    return budget


def check_parts(plan: Plan, parts: list[Part], *, make_folders: bool) -> None:
    """Refuse outputs that cannot be written. The folders of daily files need not exist yet."""
    paths = [path for part in parts for path in part.paths]
    new = {path for part in parts if part.is_daily for path in part.paths if not path.parent.exists()}
    overwrite, resume = plan.settings.value("overwrite"), plan.settings.value("resume")
    inputs = all_files(plan.files) + named_inputs(plan.settings)
    check_outputs([path for path in paths if path not in new], overwrite or resume, inputs)
    for path in new if make_folders else ():
        make_folder(path.parent)
    if resume and not overwrite:
        check_resumable(parts)


def _write(plan: Plan, parts: list[Part], progress: Progress | None) -> list[Written]:
    settings, token, written = plan.settings, new_token(), []
    with ExitStack() as stack:
        stack.callback(discard_staged, [path for part in parts for path in part.paths], token)
        workers = stack.enter_context(workers_for(settings))
        if workers.client and not parts[0].is_daily:
            log.warning("one file is written by one worker; daily files (-o 'lnox_{date:%%Y%%m%%d}.nc') use them all")
        by_record = len(parts) == 1 and not workers.client
        tasks = (partial(write_part, part, token, progress if by_record else None) for part in parts)
        for part in counted(workers.map_with(plan, make_plan, tasks), len(parts), None if by_record else progress):
            publish(part.staged, settings.value("overwrite") or settings.value("resume"))
            written.append(part)
    return written


def _budget(plan: Plan, axis: TimeAxis, parts: list[Part], written: list[Written]) -> Budget:
    fallbacks = [part.fallback_columns for part in written if part.fallback_columns is not None]
    return Budget(
        outputs=tuple(part.paths[0] for part in parts),
        column_outputs=tuple(path for part in parts for path in part.paths[1:]),
        kept=tuple(part.paths[0] for part, result in zip(parts, written, strict=True) if not result.staged),
        format=plan.settings.value("format", "ioapi"),
        start=axis.first,
        end=axis.last,
        step=axis.step,
        records=axis.count,
        layers=plan.supply.layers.count,
        cg_flashes=sum(part.cg_flashes for part in written),
        ic_flashes=sum(part.ic_flashes for part in written),
        total_mol=sum(part.moles for part in written),
        active_columns=sum(part.active_columns for part in written),
        fallback_columns=sum(fallbacks) if fallbacks else None,
        settings=plan.provenance(),
    )
