"""One record of a field, from the variables of an I/O API file that make it."""

from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path

import numpy as np

from lnox.domain import fields
from lnox.domain.columns import Picked
from lnox.domain.fields import Field
from lnox.domain.grid import Window
from lnox.domain.months import MONTHS
from lnox.errors import InputError
from lnox.formats.meteorology.condensate import MCIP_SPECIES, held_by_mcip
from lnox.formats.plumbing.ioapi_header import (
    described,
    is_missing,
)
from lnox.formats.plumbing.netcdf import Dataset, FilePool
from lnox.kernels.binding import Floats

ICCG_MONTH_NAMES = tuple(f"ICCG_{month.upper()}" for month in MONTHS)
BY_MONTH = (fields.MONTHLY_G, fields.MONTHLY_ALPHA, fields.MONTHLY_LIMIT)


def read_record(
    pool: FilePool, path: Path, name: str, layer: int | slice, record: int, window: Window | Picked
) -> Floats:
    return pool.read_part(path, name, (record, layer), window)


def is_untrained(coefficients: Floats) -> bool:
    return bool(is_missing(coefficients).all())


def _read_coefficient(pool: FilePool, path: Path, name: str, record: int, window: Window) -> Floats:
    values = read_record(pool, path, name, 0, record, window)
    if is_untrained(values):
        raise InputError(f"{path}: {name} is missing everywhere: {fields.UNTRAINED}")
    return values


def _read_edges(pool: FilePool, path: Path, name: str, record: int, window: Window) -> Floats:
    """ZF and WWIND are at the top of each layer."""
    tops = read_record(pool, path, name, slice(None), record, window)
    return np.concatenate([np.zeros_like(tops[:1]), tops])


def _read_months(pool: FilePool, path: Path, name: str, record: int, window: Window) -> Floats:
    values = read_record(pool, path, name, slice(None), record, window)
    return np.where(is_missing(values), -1, values)


def _read_monthly_iccg(pool: FilePool, path: Path, _: str, record: int, window: Window) -> Floats:
    if missing := [name for name in ICCG_MONTH_NAMES if name not in pool.dataset(path).variables]:
        raise InputError(f"{path}: it holds ICCG by month, but lacks {', '.join(missing)}")
    return np.array([read_record(pool, path, name, 0, record, window) for name in ICCG_MONTH_NAMES])


def species_held(dataset: Dataset) -> set[str]:
    return held_by_mcip(dataset.variables, described(dataset, "MICROPHYSICS"))


def _read_condensate(field: Field, pool: FilePool, path: Path, _: str, record: int, window: Window) -> Floats:
    dataset = pool.dataset(path)
    names = MCIP_SPECIES.making(field, dataset.variables if field is fields.CONDENSATE else species_held(dataset))
    return reduce(np.add, (read_record(pool, path, name, slice(None), record, window) for name in names))


SPECIAL_READERS: dict[Field, Callable[..., Floats]] = {
    **{field: partial(_read_condensate, field) for field in (fields.CONDENSATE, fields.CORE_WATER)},
    **{field: partial(_read_condensate, field) for field in (fields.FROZEN_WATER, fields.GRAUPEL)},
    **dict.fromkeys((fields.EDGE_HEIGHT, fields.VERTICAL_WIND), _read_edges),
    fields.ICCG_BY_MONTH: _read_monthly_iccg,
    **dict.fromkeys(fields.REGRESSION, _read_coefficient),
    **dict.fromkeys(BY_MONTH, _read_months),
}


def marks_no_cumulus(cm_per_step: Floats) -> bool:
    return bool(cm_per_step.max() == -1 or cm_per_step.max() < -1e20)


def read_rain(pool: FilePool, path: Path, name: str, step_hours: float, record: int, window: Window) -> Floats:
    cm_per_step = read_record(pool, path, name, 0, record, window)
    if marks_no_cumulus(cm_per_step):
        raise InputError(f"{path}: {name} is missing everywhere ({cm_per_step.max():g}): {fields.NO_CUMULUS}")
    return cm_per_step if step_hours == 1 else cm_per_step.astype(float) / step_hours
