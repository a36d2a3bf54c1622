"""Write the emission files."""

import logging
from contextlib import ExitStack
from typing import Unpack

from lnox.domain.times import HOUR
from lnox.emissions.budget import Budget
from lnox.emissions.options import RunOptions
from lnox.emissions.plan import Plan, make_plan, settings_for_run
from lnox.emissions.records import emit
from lnox.errors import UsageError
from lnox.formats.ioapi_header import Header
from lnox.formats.ioapi_writer import Variable, write_ioapi
from lnox.formats.netcdf import FilePool
from lnox.formats.staging import staged_outputs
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
    compressed = plan.settings.value("format") == "ioapi4"
    provenance = plan.provenance()
    lines = description("Lightning NO", provenance)

    cg_flashes = ic_flashes = moles = 0.0
    with ExitStack() as stack:
        staged = stack.enter_context(
            staged_outputs(paths, plan.settings.value("overwrite"), all_files(plan.files) + named_inputs(plan.settings))
        )
        contents = [
            (Header(grid, layers, axis), _LAYERED_NO),
            (Header(grid, layers.lowest(), axis), _COLUMN_NO),
        ]
        writers = [
            stack.enter_context(write_ioapi(file, header, [variable], lines, compressed=compressed))
            for file, (header, variable) in zip(staged, contents, strict=False)
        ]
        for emitted in counted(emit(plan, axis), axis.count, progress):
            for writer, values in zip(writers, (emitted.layered_mol_s, emitted.column_mol_s), strict=False):
                writer.append(values)
            cg_flashes += emitted.cg_per_hour * (axis.step / HOUR)
            ic_flashes += emitted.ic_per_hour * (axis.step / HOUR)
            moles += float(emitted.column_mol_s.sum()) * axis.step.total_seconds()

    if warning := axis.missing_last_record():
        log.warning("%s: %s. Add the next day's inputs.", output, warning)
    plan.settings.warn_of_unused("with this scheme and profile")
    if not moles:
        log.warning("%s is zero everywhere: no flash emitted any NO in this period", output)
    return Budget(
        outputs=(output,),
        column_outputs=tuple(paths[1:]),
        start=axis.first,
        end=axis.last,
        step=axis.step,
        records=axis.count,
        layers=layers.count,
        cg_flashes=cg_flashes,
        ic_flashes=ic_flashes,
        moles=moles,
        settings=provenance,
    )
