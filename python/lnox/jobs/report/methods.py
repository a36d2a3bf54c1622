"""A paragraph of methods, from a run's stored settings and the catalogue's own descriptions."""

import re
from collections.abc import Iterator

from lnox.domain.times import MONTH, show_step, show_time
from lnox.jobs.catalogue import list_schemes
from lnox.jobs.report.gather import Findings
from lnox.jobs.report.headers import RELEASE, Headers, Value
from lnox.jobs.report.tables import TONNES_N_PER_MOL, gaps

# These are as docs/schemes.md lists them, which a test checks. Its other sources have only authors and a year.
REFERENCES = {
    "Allen et al. 2010": "Allen, Pickering, Duncan and Damon (2010), Impact of lightning NO emissions on North "
    "American photochemistry as determined using the Global Modeling Initiative (GMI) "
    "model, J. Geophys. Res. 115, doi:10.1029/2010JD014062.",
    "Boccippio et al. 2001": "Boccippio, Cummins, Christian and Goodman (2001), Combined satellite- and "
    "surface-based estimation of the intracloud-cloud-to-ground lightning ratio over the "
    "continental United States, Mon. Wea. Rev. 129, 108-122.",
    "Cheng et al. 2024": "Cheng et al. (2024), Utility of Geostationary Lightning Mapper-derived lightning NO "
    "emission estimates in air quality modeling studies, doi:10.5194/acp-24-41-2024.",
    "Finney et al. 2014": "Finney et al. (2014), Using cloud ice flux to parametrise large-scale lightning, "
    "Atmos. Chem. Phys. 14, 12665-12682, doi:10.5194/acp-14-12665-2014.",
    "Kang et al. 2019": "Kang et al. (2019), Simulating lightning NO production in CMAQv5.2: evolution of "
    "scientific updates, Geosci. Model Dev. 12, doi:10.5194/gmd-12-3071-2019.",
    "Luhar et al. 2021": "Luhar et al. (2021), Atmos. Chem. Phys. 21, 7053.",
    "McCaul et al. 2009": "McCaul, Goodman, LaCasse and Cecil (2009), Forecasting lightning threat using "
    "cloud-resolving model simulations, doi:10.1175/2008WAF2222152.1.",
    "Ott et al. 2010": "Ott et al. (2010), Production of lightning NOx and its vertical distribution "
    "calculated from three-dimensional cloud-scale chemical transport model simulations, J."
    " Geophys. Res. 115, D04301, doi:10.1029/2009JD011880.",
    "Price et al. 1997": "Price, Penner and Prather (1997), NOx from lightning: 1. Global distribution based on "
    "lightning physics, doi:10.1029/96JD03504.",
    "Romps et al. 2014": "Romps, Seeley, Vollaro and Molinari (2014), Projected increase in lightning strikes in"
    " the United States due to global warming, Science 346, 851-854, "
    "doi:10.1126/science.1259100.",
}
_CITED = re.compile(r"\b[A-Z]\w+(?: et al\.)? (?:19|20)\d\d(?=[,;)])")
_VARIANTS = {"michalon": "Michalon et al. 1999", "luhar": "Luhar et al. 2021"}
# These say how files were read or written, or repeat another line. Any other setting is told, even one added later.
_UNTOLD = {RELEASE, "format", "host", "step", "columns", "nests", "matched over", "lnox inputs", "before scaling"}
_UNTOLD |= {"after scaling", "start", "end", "grid", "layers", "met", "output", "compress", "threads"}
_AS_USED = ", as used"
_MOST_VALUES = 4
_BY_BASIS = {
    "fitted": "The scheme was fitted to observed flashes.",
    "fitted to moles": "The scheme was fitted to a given total of nitrogen.",
    "unfitted": "The scheme was not fitted to observations.",
}


class _Settings:
    """A run's settings as it used them, which may not be as they were asked for, and which of them have been told."""

    def __init__(self, headers: Headers) -> None:
        self.values: dict[str, list[Value]] = {}
        for name, asked in headers.settings.items():
            if not name.endswith(_AS_USED):
                used = headers.settings.get(name + _AS_USED, {})
                replaced = {path for paths in used.values() for path in paths}
                kept = [value for value, paths in asked.items() if not replaced.issuperset(paths)]
                self.values[name.strip()] = [*used, *kept]
        self.told = set(_UNTOLD)

    def texts(self, name: str) -> list[str]:
        return list(dict.fromkeys(value.text for value in self.values.get(name, ())))

    def tell(self, name: str) -> str:
        self.told.add(name)
        texts = self.texts(name)
        more = f" or {len(texts) - _MOST_VALUES} more, by file" if texts[_MOST_VALUES:] else ""
        return " or ".join(texts[:_MOST_VALUES]) + more

    def rest(self) -> str:
        """List all that has had no sentence, but for switches left off and the meteorology's variables."""
        met = {name for text in self.texts("met") for name in text.split(", ")}
        return "; ".join(
            f"{name}: {self.tell(name)}"
            for name, values in self.values.items()
            if name not in self.told
            and any(value != ("no", "default") and value.text.rpartition(" in ")[2] not in met for value in values)
        )


def methods(one: Findings) -> tuple[str, list[str]]:
    """Return the paragraph, and the works that it cites."""
    paragraph = " ".join(_sentences(one))
    cited = sorted(set(_CITED.findall(paragraph)))
    return paragraph, [REFERENCES.get(work, f"{work[:-5]} ({work[-4:]}) [to be completed].") for work in cited]


def _sentences(one: Findings) -> Iterator[str]:
    headers, run, times = one.headers, one.run, one.totals.times
    releases, layers, width_km = headers.texts(RELEASE), run.layers.count, figure(run.grid.spacing_km, 3)
    yield (
        f"Lightning NO emissions were {'computed' if releases else 'summed'} with "
        f"{' '.join(['lnox', ' and '.join(releases)]).strip()} for {show_time(times[0])} to "
        f"{show_time(run.ends(times[-1]))} UTC, on {run.grid.size:,} cells of about {width_km} km, "
        f"{f'in {layers} layers' if layers > 1 else 'as column totals'}, "
        f"{'as monthly means' if run.step == MONTH else f'at steps of {show_step(run.step)}'}."
    )
    settings = _Settings(headers)
    yield from _flashes(settings)
    yield from _observations(settings)
    bases = {own.route.basis for own in headers.budgets.values()}
    yield from (text for basis, text in _BY_BASIS.items() if basis in bases)
    yield from _factors(settings)
    yield from _yield(settings)
    if (profile := _described(settings, "profile", "profile")) and layers > 1:
        yield f"The NO was spread in the vertical by {profile}."
    if settings.tell("regridded"):
        yield "The emissions were then moved to this grid."
    if rest := settings.rest():
        yield f"The other settings were these. {rest[0].upper()}{rest[1:]}."
    whose = "The total, with the NO of other sources," if headers.holds_other_no else "The total"
    total = f"{whose} is {figure(one.total_mol * TONNES_N_PER_MOL, 3)} tonnes of N"
    if one.range and one.range.factors:
        low, high = (figure(end * TONNES_N_PER_MOL, 2) for end in (one.range.low_mol, one.range.high_mol))
        total += f", with a {one.range.level:.0%} range of {low} to {high} from the uncertainty of the "
        total += " and ".join(", ".join(one.range.factors).rsplit(", ", 1))
    yield f"{total}."
    if hours := sum(hours for *_, hours in gaps(one)):
        yield f"It leaves out {hours:g} hours that have no record."
    if headers.missing_share:
        yield f"In its files, {100 * headers.missing_share:.3g}% of the cells and hours have no data, and are left out."


def figure(value: float, digits: int) -> str:
    """Round to so many figures, and write without an exponent where that is readable."""
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def _flashes(settings: _Settings) -> Iterator[str]:
    # Scheme hnldn takes any observations, which need be neither hourly nor of ground flashes.
    if settings.texts("scheme") == ["hnldn"]:
        strikes = re.sub(r" \((gridded|filled with [^)]*)\)", "", settings.tell("strikes"))
        kinds = settings.tell("observations")  # Of several files, the run names only the first.
        where = f" ({kinds}, starting with {strikes})" if kinds else f" in {strikes}" if strikes else ""
        how = "" if settings.texts("total density") else ", as in CMAQ's scheme hnldn (Kang et al. 2019)"
        settings.tell("scheme")
        yield f"Flashes came from observations{where}{how}."
    elif scheme := _described(settings, "scheme", "scheme"):
        yield f"Flashes came from {scheme}."
    for variant in settings.texts("price variant"):
        if variant in _VARIANTS:
            yield f"The scheme price used the laws of the variant {variant} ({_VARIANTS[variant]})."
    if reason := settings.tell("auto"):
        chosen = [name for name, values in settings.values.items() if any(one.origin[:4] == "auto" for one in values)]
        names = ", ".join(name for name in chosen if name not in ("fill with", "detection"))
        yield f"The option --scheme auto chose the {' and '.join(names.rsplit(', ', 1))} (its reason: {reason})."


def _observations(settings: _Settings) -> Iterator[str]:
    if network := settings.tell("network"):
        yield f"The network that observed them was {network}."
    if efficiency := settings.tell("efficiency"):
        why = settings.tell("detection")
        yield f"The detection efficiency was taken as {efficiency}{f', since {why}' if why else ''}."
    elif settings.texts("scheme") == ["hnldn"]:
        yield "Any correction for detection was made in the file of strikes, and the run does not record it."
    if daily := settings.tell("daily counts"):
        yield f"The observations were daily counts, {daily}."
    if guide := _described(settings, "share by", "scheme"):
        yield f"They were shared among the hours by {guide}."
    # The option may say auto, where the run's own line names the scheme.
    settings.tell("fill with")
    if filler := _described(settings, "filled with" if settings.texts("filled with") else "fill with", "scheme"):
        months = [name for name in settings.values if re.fullmatch(r"in \d{4}-\d\d", name)]
        scales = "".join(f"; {month}, {settings.tell(month)}" for month in months)
        yield f"Cells and hours without observations were filled from {filler}{scales}."


def _factors(settings: _Settings) -> Iterator[str]:
    if factor := settings.tell("flash scaling"):
        yield f"The flashes were multiplied by {factor}."
    if targets := settings.tell("scale to"):
        targets = re.sub(r"(?<=\d)/s\b", " flashes a second", re.sub(r"(?<=\d)TgN\b", " Tg of N a year", targets))
        yield f"The flashes were scaled to {targets}."
    for name, season in ("iccg", ""), ("iccg summer", " in summer"), ("iccg winter", " in winter"):
        if ratio := settings.tell(name):
            source = " (Boccippio et al. 2001)" if "Boccippio" in ratio else ""
            yield f"The ratio of intracloud to cloud-to-ground flashes{season} was {ratio}{source}."
    if settings.texts("total density") and not settings.texts("cg density"):
        yield "The observations were of both kinds of flash, so no ratio added to their number."
    if factor := settings.tell("ocean factor"):
        yield f"The ocean factor was {factor}."


def _described(settings: _Settings, setting: str, kind: str) -> str:
    known = {one.name: f"{one.summary} ({one.source})" for one in list_schemes() if one.kind == kind}
    settings.tell(setting)
    texts = [
        f"the {kind} {name}: {known[name]}" if name in known else f"the {kind} {name}"
        for name in settings.texts(setting)
    ]
    return "; and in other files ".join(texts)


def _yield(settings: _Settings) -> Iterator[str]:
    ground, cloud = settings.tell("molsn"), settings.tell("molsnic")
    if re.fullmatch(r"[\d.]+( or [\d.]+)*", f"{ground} or {cloud}"):
        # A published yield is cited only if the run took it, and not numbers of the user's that happen to match.
        is_users = any(one.origin.startswith(("option", "environment", "config")) for one in settings.values["molsn"])
        same = (one for one in list_schemes() if one.summary == f"{ground} mol per CG flash, {cloud} per IC flash")
        source = "" if is_users and not settings.texts("yield") else next((f" ({one.source})" for one in same), "")
        yield f"A cloud-to-ground flash made {ground} mol of NO, and an intracloud flash {cloud} mol{source}."
        return
    if named := _described(settings, "yield", "yield"):
        yield f"The NO per flash followed {named}."
    for kind, moles in ("a cloud-to-ground", ground), ("an intracloud", cloud):
        if moles:
            with_unit = re.sub(r"^([\d.]+)(?=$| on average)", r"\1 mol", moles)
            yield f"The yield of {kind} flash was {with_unit}."
