"""lnox run"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from lnox.cli.arguments import Arguments, Parser, add_json, add_settings, finish, given_settings
from lnox.cli.brief_settings import brief_settings
from lnox.cli.display import amount, print_json, print_section, printable, progress_bar, wrote
from lnox.cli.ranges import range_lines
from lnox.domain.times import DAY, TimeAxis, show_step
from lnox.engine.target_remap import show_share
from lnox.errors import listing
from lnox.formats.hosts.hosts import HOSTS
from lnox.formats.labels.units import tg_n
from lnox.jobs.run.budget import Budget
from lnox.jobs.run.job import run_and_name_grid
from lnox.jobs.run.options import RunOptions
from lnox.jobs.run.parts import parts_of
from lnox.jobs.run.plan import open_run
from lnox.jobs.run.preflight import check_parts, period_of_run, resumed
from lnox.settings.environment import VARIABLES

_COLUMNS = "none: column totals"
_NOTABLE = 0.01  # A smaller share of the NO above the tropopause is left to --verbose.


def configure(parser: Parser) -> None:
    parser.epilog = (
        "A setting comes from the first of: option, environment (the names in brackets), config file, "
        "parameter file, default."
    )
    add_settings(parser, RunOptions, {name: f" ({', '.join(names)})" for name, names in VARIABLES.items()})
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--dry-run", action="store_true", help="list what is needed, found and missing")
    add_json(form)
    parser.add_argument("-v", "--verbose", action="store_true", help="also print every setting and its origin")
    finish(parser, execute)


def execute(arguments: Arguments) -> None:
    if arguments.dry_run:
        _dry_run(given_settings(arguments))
        return
    with progress_bar("Writing emissions", arguments.quiet) as progress:
        budget, grid = run_and_name_grid(given_settings(arguments), progress)
    if arguments.json:
        more = {name: getattr(budget, name) for name in ("written", "flashes", "tonnes_n")}
        print_json(budget, step=show_step(budget.step), **more)
    elif not arguments.quiet:
        _print_run(budget, grid, in_full=arguments.verbose)


def _print_run(budget: Budget, grid: str, *, in_full: bool) -> None:
    if in_full:
        print_budget(budget)
        print_section("Settings and inputs", budget.settings | {"grid": grid})
    else:
        _print_written(budget, _brief_lines(budget, grid))
    if in_full or budget.host:
        for line in budget.host_settings:
            print(printable(line))
    if budget.layers and not budget.host:
        early = "CMAQ would emit this NO half a step early. " if budget.host_settings else ""
        print(f"{early}For a file made to a model's needs, give --host {'|'.join(HOSTS)}.")
    if not in_full:
        print("Every setting and its origin is stored in the output, and --verbose prints them.")


def _dry_run(options: RunOptions) -> None:
    with open_run(options, writes=False) as planned:
        plan = planned.plan
        print_section("Needed and found", planned.report() | {"grid": str(plan.target)})
        if plan.missing:
            print_section("Needed and missing", {str(f): f"{f.found_as}, from --{f.role}" for f in plan.missing})
        axis = period_of_run(planned)
        parts = parts_of(planned, axis) if any(planned.outputs) else []
        planned.warn(axis)
        if planned.config.scale_to:
            from lnox.jobs.run.scale_to import goal_of  # Few runs need this.

            print_section("Would scale to", goal_of(planned, axis).preview())
        files = listing([path for part in parts for path in part.paths]) or "none named yet"
        records = axis if planned.config.add_to else planned.layout(axis).axis
        layers = _COLUMNS if plan.is_column_only else plan.layers
        print_section("Would write", {"files": files, "records": f"{records.count}, {records}", "layers": layers})
        check_parts(planned, parts, make_folders=False)
        if not planned.config.scale_to:  # Whether a day is up to date rests on factors that are not yet known.
            resumed(planned, parts)


def print_budget(budget: Budget) -> None:
    lines = {"records": _records(budget), "layers": str(budget.layers or _COLUMNS)}
    lines |= _flash_lines(budget) | _no_lines(budget)
    _print_written(budget, lines | _range_lines(budget) | dict(_lines_that_apply(budget)))


def _brief_lines(budget: Budget, grid: str) -> dict[str, str]:
    lines = _no_lines(budget)
    lines |= {name: text for name, text in _range_lines(budget).items() if name != "range from"}
    lines |= _flash_lines(budget)
    lines["records"] = _records(budget)
    lines["grid"] = f"{grid}; {f'{budget.layers} layers' if budget.layers else 'column totals'}"
    notable = replace(
        budget,
        covered_share=None if budget.covered_share == 1 else budget.covered_share,
        ocean_removed_mol=budget.ocean_removed_mol or None,
        stratospheric_mol=above if (above := budget.stratospheric_mol or 0) > _NOTABLE * budget.total_mol else None,
        fallback_columns=budget.fallback_columns or None,
        moved_anchors=budget.moved_anchors or None,
    )
    return lines | dict(_lines_that_apply(notable)) | brief_settings(budget.settings)


def _print_written(budget: Budget, lines: Mapping[str, str]) -> None:
    made = [path for path in budget.outputs if path not in budget.kept]
    besides = budget.column_outputs + budget.flash_outputs
    if budget.kept:
        parts = "days" if budget.step <= DAY else "files"
        print(f"Kept {len(budget.kept)} of {len(budget.outputs)} {parts}, which were complete and up to date.")
    if made:
        print_section(wrote(made if len(budget.outputs) > 1 else list(dict.fromkeys([*made, *besides]))), lines)


def _records(budget: Budget) -> str:
    kept = ", with the files that were kept" if budget.kept else ""
    return f"{budget.records}, {TimeAxis(budget.start, budget.step, budget.records)}{kept}"


def _no_lines(budget: Budget) -> dict[str, str]:
    return {"NO": f"{amount(budget.total_mol)} moles", "nitrogen": f"{amount(budget.tonnes_n)} tonnes of N"}


def _flash_lines(budget: Budget) -> dict[str, str]:
    kinds = f"{amount(budget.cg_flashes)} cloud-to-ground, {amount(budget.ic_flashes)} intracloud"
    density = f"{budget.flashes_km2_day:.3g} flashes per km2 per day; {budget.busiest_km2_day:.3g} in the busiest cell"
    return {"flashes": f"{amount(budget.flashes)} ({kinds})", "flash density": density}


def _range_lines(budget: Budget) -> dict[str, str]:
    return range_lines(budget.range, budget.total_mol, "tonnes of N", 1e6 * tg_n(1))


def _lines_that_apply(budget: Budget) -> Iterator[tuple[str, str]]:
    if budget.lis_otd_ratio is not None:
        yield budget.climatology, f"the flashes are {budget.lis_otd_ratio:.2g} times the climatology's"
    if budget.covered_share is not None:
        yield "covered", f"{show_share(budget.covered_share)} of the grid has meteorology"
    if budget.outside_mol is not None:
        far = budget.uncomputed_share
        more = f" or more; {show_share(far)} of the meteorology lies farther off and was not computed" if far else ""
        yield "outside the grid", f"{amount(budget.outside_mol)} moles{more}"
    if budget.added_mol is not None:
        yield "copy minus original", f"{amount(budget.added_mol)} moles"
    if (filled := budget.filled_mol) is not None:
        for label, moles in (("from observations", budget.total_mol - filled), ("filled in", filled)):
            yield label, f"{amount(moles)} moles ({moles / (budget.total_mol or 1):.1%})"
    if (removed := budget.ocean_removed_mol) is not None:
        yield "ocean factor", f"removed {amount(removed)} moles ({removed / (removed + budget.total_mol or 1):.1%})"
    if (above := budget.stratospheric_mol) is not None:
        yield "above the tropopause", f"{above / (budget.total_mol or 1):.1%} of the NO"
    of_active = f"of the {budget.active_columns:,} times that a cell had lightning"
    if budget.fallback_columns is not None:
        yield (
            "no storm cloud",
            f"{budget.fallback_columns:,} {of_active}; there the NO goes up to 12 km at most, or to --fallback-top",
        )
    if budget.moved_anchors is not None:
        yield "anchor", f"off its isotherm {budget.moved_anchors:,} {of_active}"
    if mean_fj := budget.mean_energy_fj:
        yield "optical energy", f"{mean_fj:.4g} fJ a flash; the reference is {budget.reference_energy_fj:g}"
    if budget.unmeasured_flashes:
        yield "without an energy", f"{amount(budget.unmeasured_flashes)} flashes, which took the mean moles"
    if budget.unobserved_share:
        yield "not fully observed", f"{budget.unobserved_share:.1%} of the cells and hours"
