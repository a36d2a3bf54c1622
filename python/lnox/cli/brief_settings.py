"""The few settings that a run shows without --verbose: its three choices, and whatever its user may not expect."""

import re
from collections.abc import Mapping

# These tell where the flashes came from, or change their number.
_ALWAYS = (
    "flashes",
    "forecast",
    "observed flashes",
    "table spans",
    "detection",
    "gaps",
    "shared by",
    "filled with",
    "scale to",
    "flash scaling",
    "computed on",
)
# These multiply the total, so a default is an assumption.
_FACTORS = ("iccg", "iccg summer", "iccg winter", "ocean factor", "sea ratio")
_NOT_GIVEN = re.compile(r"\((default|auto)\)$")
_ASSUMED = re.compile(r"(^|\()assumed\b|standard atmosphere")
_MARK = re.compile(r" \(assumed\b[^()]*\)|^assumed, ")
_UNFITTED = ("not fitted", "1 (not fitted)")  # A warning says so.
# The stored names are read back from files, so only what is printed is put into words.
_IN_WORDS = {
    "iccg": "the ratio of intracloud to ground flashes (--iccg) is {}",
    "iccg summer": "the ratio of intracloud to ground flashes in summer is {}",
    "iccg winter": "the ratio of intracloud to ground flashes in winter is {}",
    "ocean factor": "flashes are multiplied by {} (--ocean-factor)",
    "sea ratio": "a storm at sea makes {} times the flashes of one on land (--sea-ratio)",
    "rows": "the table's rows are {} (--rows)",
}


def brief_settings(settings: Mapping[str, str]) -> dict[str, str]:
    rest = {name.strip(): text for name, text in settings.items() if text not in _UNFITTED}
    why = f": {rest.pop('auto')}" if "auto" in rest else ""
    lines = {"scheme": rest.pop("scheme") + why}
    lines |= {"flashes from" if name == "flashes" else name: rest.pop(name) for name in _ALWAYS if name in rest}
    ground, intracloud = rest.pop("molsn", None), rest.pop("molsnic", None)
    if ground and intracloud and ground != intracloud:
        lines["moles per flash"] = f"cloud-to-ground {ground}; intracloud {intracloud}"
    elif either := ground or intracloud:
        lines["moles per flash"] = either
    lines |= {"profile": rest.pop("profile")} if "profile" in rest else {}
    # Nothing on the command line shows what the environment has set.
    lines |= {name: rest.pop(name) for name, text in list(rest.items()) if "environment: " in text}
    if "iccg summer" in rest and rest["iccg summer"] == rest.get("iccg winter"):
        rest["iccg"], _ = rest.pop("iccg summer"), rest.pop("iccg winter")
    assumed = [
        _in_words(name, _MARK.sub("", _NOT_GIVEN.sub("", text)).strip())
        for name, text in rest.items()
        if _ASSUMED.search(text) or (name in _FACTORS and _NOT_GIVEN.search(text))
    ]
    return lines | ({"assumed": "; ".join(assumed)} if assumed else {})


def _in_words(name: str, value: str) -> str:
    return _IN_WORDS[name].format(value) if name in _IN_WORDS else f"{name}: {value}"
