"""Writing one part of a run, here or on a worker."""

from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace

import numpy as np

from lnox.domain.times import HOUR
from lnox.emissions.parts import FINGERPRINT_LABEL, Part, fingerprint, stored_fingerprint
from lnox.emissions.plan import Plan
from lnox.emissions.records import emit
from lnox.formats.cf_writer import write_cf
from lnox.formats.ioapi_header import Header
from lnox.formats.ioapi_writer import RecordWriter, Variable, write_ioapi
from lnox.formats.staging import Staged, stage
from lnox.inputs import description
from lnox.progress import Progress, counted

_LAYERED_NO = Variable("NO", "moles/s", "NO from lightning, mean rate until the next record")
_COLUMN_NO = Variable("NO", "moles/s", "Column NO from lightning, mean rate until the next record")


@dataclass
class Written:
    """Files under their temporary names, and their totals. A day that --resume keeps has neither."""

    staged: list[Staged] = field(default_factory=list)
    cg_flashes: float = 0.0
    ic_flashes: float = 0.0
    moles: float = 0.0
    active_columns: int = 0
    fallback_columns: int | None = None


def write_part(part: Part, token: str, progress: Progress | None, plan: Plan) -> Written:
    """The caller publishes the files, so a task that is lost and run again does no harm."""
    axis, form = part.axis, plan.settings.value("format", "ioapi")
    mark = {FINGERPRINT_LABEL: fingerprint(plan, axis)} if part.is_daily else {}
    if plan.settings.value("resume") and all(stored_fingerprint(path) in mark.values() for path in part.paths):
        return Written()
    lines = description("Lightning NO", mark | plan.provenance())
    header, written = Header(plan.supply.grid, plan.supply.layers, axis), Written([stage(p, token) for p in part.paths])
    with ExitStack() as stack:
        writers = [
            stack.enter_context(_writer(file, form, header, is_column, lines))
            for file, is_column in zip(written.staged, (False, True), strict=False)
        ]
        for record, emitted in enumerate(counted(emit(plan, axis), axis.count, progress)):
            for writer, values in zip(writers, (emitted.layered_mol_s, emitted.column_mol_s), strict=False):
                writer.append(values)
            if record < part.counted:
                written.cg_flashes += emitted.cg_per_hour * (axis.step / HOUR)
                written.ic_flashes += emitted.ic_per_hour * (axis.step / HOUR)
                written.moles += float(emitted.column_mol_s.sum()) * axis.step.total_seconds()
                written.active_columns += int(np.count_nonzero(emitted.column_mol_s))
                if emitted.without_cloud is not None:
                    written.fallback_columns = (written.fallback_columns or 0) + emitted.without_cloud
    return written


def _writer(
    output: Staged, form: str, header: Header, is_column: bool, lines: list[str]
) -> AbstractContextManager[RecordWriter]:
    if form == "cf":
        assert header.axis
        return write_cf(output, header.grid, None if is_column else header.layers, header.axis, lines)
    if is_column:
        header = replace(header, layers=header.layers.lowest())
    return write_ioapi(output, header, [_COLUMN_NO if is_column else _LAYERED_NO], lines, compressed=form == "ioapi4")
