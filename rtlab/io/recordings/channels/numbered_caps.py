"""Caps whose electrodes are numbered, so that C3 or A1 are not 10-20 sites: BioSemi and EGI."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rtlab.io.recordings.channels.positions import Position, template

BANK_PREFIX = "BioSemi-"  # sets a bank's C3 apart from the 10-20 site

_AMPLIFIER_PREFIX = re.compile(r"^\d-")  # as in `1-A1`
_LETTER_AND_NUMBER = re.compile(r"[A-I]\d{1,3}")

_ONLY_ON_BIOSEMI = {"A3", "A4", "A5"}  # A1 and A2 may be the ears
_BIOSEMI_BANK_SIZE = 32
_BIOSEMI_CAP_SIZES = (32, 64, 128, 160, 256)

_EGI_MONTAGES = {
    32: "GSN-HydroCel-32",
    64: "GSN-HydroCel-65_1.0",
    128: "GSN-HydroCel-129",
    256: "GSN-HydroCel-257",
}
_EGI_MOST_LEFT_OUT = 4  # a file may lack a net's last electrodes


@dataclass(frozen=True)
class Site:
    """An electrode's name, and its place if that is known."""

    name: str
    position: Position | None
    assumed_cap: str = ""  # the cap that the position is taken from, if that is a guess


def numbered_sites(labels: Sequence[str]) -> dict[str, Site]:
    """The site of each label that is a cap's numbering; none if the labels are not such a cap's."""
    codes = {}
    for label in labels:
        code = _AMPLIFIER_PREFIX.sub("", label.strip().upper())
        if _LETTER_AND_NUMBER.fullmatch(code):
            codes[label] = code
    if _ONLY_ON_BIOSEMI.issubset(codes.values()):
        return _biosemi_sites(codes)
    return _egi_sites(codes)


def _biosemi_sites(codes: Mapping[str, str]) -> dict[str, Site]:
    layout = _biosemi_layout(set(codes.values()))
    return {label: layout.get(code, Site(_bank_name(code), None)) for label, code in codes.items()}


def _bank_name(code: str) -> str:
    return BANK_PREFIX + code if code in template() else code


def _biosemi_layout(codes: set[str]) -> dict[str, Site]:
    """The sites of A1 to A32, B1 to B32 and so on; none unless the banks make a whole cap."""
    banks = sorted({code[0] for code in codes})
    numbers = range(1, _BIOSEMI_BANK_SIZE + 1)
    cap_codes = [f"{bank}{number}" for bank in banks for number in numbers]
    bank_ends = {f"A{_BIOSEMI_BANK_SIZE}", cap_codes[-1]}
    if not bank_ends <= codes or len(cap_codes) not in _BIOSEMI_CAP_SIZES:
        return {}

    positions = template(f"biosemi{len(cap_codes)}")
    cap = f"BioSemi's of {len(cap_codes)} electrodes"
    sites = {}
    for code, (name, position) in zip(cap_codes, positions.items(), strict=True):
        # The caps of 32 and 64 lie on 10-20 sites, and the larger ones have only their codes.
        is_on_named_sites = "Cz" in positions
        sites[code] = Site(name if is_on_named_sites else _bank_name(code), position, cap)
    return sites


def _egi_sites(codes: Mapping[str, str]) -> dict[str, Site]:
    """The sites of E1, E2 and so on. The number after a net's last is its reference, at Cz."""
    egi_codes = {label: code for label, code in codes.items() if code.startswith("E")}
    highest = max((int(code[1:]) for code in egi_codes.values()), default=0)
    for net_size, montage in _EGI_MONTAGES.items():
        if net_size - _EGI_MOST_LEFT_OUT <= highest <= net_size + 1:
            positions = template(montage)
            cap = f"EGI's HydroCel net of {net_size} electrodes"
            return {
                label: Site(code, positions.get(code, positions["Cz"]), cap)
                for label, code in egi_codes.items()
            }
    return {}
