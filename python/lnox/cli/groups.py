"""The headings under which --help-all and the reference list a command's options."""

import argparse

_METHOD = "method"  # for every option that is not listed below
_NAMES = {
    "inputs": (
        "file met strikes params from_ climatology regions observations product files runs flashes strokes swaths "
        "retrievals with_lightning without_lightning model reference"
    ),
    "output": "output folder column_out flashes_out layers format overwrite resume flashes_only dry_run json csv",
    "host model": "host step add_to camx_zone wrf_stream",
    "grid and period": "grid grid_name weights start end train test",
    "flash scheme": (
        "scheme schemes share_by fill_with rain_timing rain sea_ratio "
        "price_variant land_exponent grid_scaling ukca_area "
        "cell_area threshold gamma flash_scaling scale_to plugin"
    ),
    "intracloud flashes and the ocean": "iccg smooth_iccg iccg_by ocean_factor coast_km",
    "moles per flash": (
        "yield_ molsn molsnic peak_current reference_energy rate_exponent min_flash_rate max_flash_rate rate_box_deg"
    ),
    "vertical profile": "profile pressure fallback_top stretch profile_column weight_by_pressure anchor",
    _METHOD: "",
    "finding storms": "cloud_method min_cloud_top min_rain min_resolved_rain min_condensate",
    "reading global meteorology": "variables levels",
    "choosing among forecasts": "cycle leads member",
    "reading observed flashes": (
        "strike_units gaps skip_bad drop_flagged quiet_days reach reach_km nldn_reach_km density_variable"
    ),
    "reading tables of flashes": (
        "columns ignore_columns rows sensor types timezone date_order intracloud weak_positive group_strokes "
        "group_ms group_km"
    ),
    "detection efficiency": "network efficiency efficiency_bounds ic_flash_efficiency ic_stroke_efficiency",
    "downloading": "satellites archive connections retries timeout",
    "picture": "panels labels dpi",
    "parallel work": "workers scheduler",
    "general": "help config verbose quiet debug",
}
_HEADING = {name: heading for heading, names in _NAMES.items() for name in names.split()}


def group_options(parser: argparse.ArgumentParser) -> None:
    """Sort a finished parser's options under the headings. Only the help changes."""
    for group in parser._action_groups:
        group._group_actions.clear()
    groups = {heading: parser.add_argument_group(heading) for heading in _NAMES}
    for action in parser._actions:
        groups[_HEADING.get(action.dest, _METHOD)]._group_actions.append(action)
    # Spelt out, the options of some commands fill a screen before the first heading.
    files = [f"{one.metavar}{'...' * (one.nargs in ('*', '+'))}" for one in parser._actions if not one.option_strings]
    parser.usage = " ".join(["%(prog)s", *files, "[options]"])
