"""Write the emission files."""

import logging
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from typing import Unpack

import numpy as np

from lnox.domain.times import HOUR
from lnox.emissions.budget import Budget
from lnox.emissions.options import RunOptions
from lnox.emissions.plan import Plan, make_plan, settings_for_run
from lnox.emissions.records import emit
from lnox.errors import UsageError
from lnox.formats.cf_writer import write_cf
from lnox.formats.ioapi_header import Header
from lnox.formats.ioapi_writer import RecordWriter, Variable, write_ioapi
from lnox.formats.netcdf import FilePool
from lnox.formats.staging import Staged, staged_outputs
from lnox.inputs import all_files, description, named_inputs
from lnox.progress import Progress, counted

log = logging.getLogger("lnox")

_LAYERED_NO = Variable("NO", "moles/s", "NO from lightning, mean rate until the next record")
_COLUMN_NO = Variable("NO", "moles/s", "Column NO from lightning, mean rate until the next record")


def run(*, progress: Progress | None = None, **options: Unpack[RunOptions]) -> Budget:
    """Turn meteorology, and strikes where observed, into a 3-D NO emission file, as `lnox run` does.

    The options are the command's, with underscores; `--yield` is `yield_`. What is not given comes from
    `environ` (by default `os.environ`), then the `config` file, the parameter file and the defaults.
    `progress` is called with the records done and their total. Warnings go to the logger `lnox`.
    Raises `LnoxError`, and then leaves no new file behind.
    """
    with FilePool() as pool:
        return write_emissions(make_plan(settings_for_run(options), pool), progress)


def write_emissions(plan: Plan, progress: Progress | None = None) -> Budget:
    axis = plan.period()
    output, column_output = plan.outputs()
    if output is None:
        raise UsageError("no output: give -o FILE, or set CTM_LTNGDIAG_1")
    paths = [output, column_output] if column_output else [output]
    grid, layers = plan.supply.grid, plan.supply.layers
    form, provenance = plan.settings.value("format", "ioapi"), plan.provenance()
    lines = description("Lightning NO", provenance)

    cg_flashes = ic_flashes = moles = 0.0
    active, cloudless = 0, None
    with ExitStack() as stack:
        inputs = all_files(plan.files) + named_inputs(plan.settings)
        staged = stack.enter_context(staged_outputs(paths, plan.settings.value("overwrite"), inputs))
        writers = [
            stack.enter_context(_writer(file, form, Header(grid, layers, axis), is_column, lines))
            for file, is_column in zip(staged, (False, True), strict=False)
        ]
        for emitted in counted(emit(plan, axis), axis.count, progress):
            for writer, values in zip(writers, (emitted.layered_mol_s, emitted.column_mol_s), strict=False):
                writer.append(values)
            cg_flashes += emitted.cg_per_hour * (axis.step / HOUR)
            ic_flashes += emitted.ic_per_hour * (axis.step / HOUR)
            moles += float(emitted.column_mol_s.sum()) * axis.step.total_seconds()
            active += int(np.count_nonzero(emitted.column_mol_s))
            cloudless = None if emitted.without_cloud is None else (cloudless or 0) + emitted.without_cloud

    if form != "cf" and (warning := axis.missing_last_record()):
        log.warning("%s: %s. Add the next day's inputs.", output, warning)
    plan.settings.warn_of_unused("with this scheme and profile")
    if not moles:
        log.warning("%s is zero everywhere: no flash emitted any NO in this period", output)
    return Budget(
        outputs=(output,),
        column_outputs=tuple(paths[1:]),
        format=form,
        start=axis.first,
        end=axis.last,
        step=axis.step,
        records=axis.count,
        layers=layers.count,
        cg_flashes=cg_flashes,
        ic_flashes=ic_flashes,
        moles=moles,
        active_columns=active,
        fallback_columns=cloudless,
        settings=provenance,
    )


def _writer(
    output: Staged, form: str, header: Header, is_column: bool, lines: list[str]
) -> AbstractContextManager[RecordWriter]:
    if form == "cf":
        assert header.axis
        return write_cf(output, header.grid, None if is_column else header.layers, header.axis, lines)
    if is_column:
        header = replace(header, layers=header.layers.lowest())
    return write_ioapi(output, header, [_COLUMN_NO if is_column else _LAYERED_NO], lines, compressed=form == "ioapi4")
