"""What a cell's number format adds to its number: a unit, or zeros in front."""

from __future__ import annotations

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tsp4d_core.formats.units import dimension, unit_named

# A currency as in [$€-407], a text in quotes, a colour or a condition, padding, or one character.
_TOKEN = re.compile(r'\[\$([^-\]]*)[^\]]*\]|"([^"]*)"|\[[^\]]*\]|[_*].|\\(.)|(General|.)')
_DIGITS = ("General", "0", "#", "?")
_IN_THOUSANDS = re.compile(r"[0#],(?![0#?])")
# Signs that spreadsheets write, but that would be doubtful in a title or a typed cell.
_SPELLINGS = (
    "US$=USD A$=AUD C$=CAD CA$=CAD HK$=HKD R$=BRL ￥=¥ zł=PLN Kč=CZK Ft=HUF lei=RON Fr=CHF "
    "R=ZAR Rp=IDR RM=MYR ₽=RUB ₴=UAH ₺=TRY ₪=ILS ₩=KRW ฿=THB ₫=VND ₦=NGN"
)
_SIGNS = dict(pair.split("=") for pair in _SPELLINGS.split())


class NumberFormat(NamedTuple):
    """`digits` is the least that a whole number shows, as 0042 does."""

    unit: str = ""
    digits: int = 0


def number_formats(styles: Element) -> dict[str, NumberFormat]:
    """Those that add something, by the index that a cell gives in its `s`."""
    codes = styles.iterfind("{*}numFmts/{*}numFmt")
    by_id = {each.get("numFmtId"): _read(each.get("formatCode", "")) for each in codes}
    found = (by_id.get(each.get("numFmtId")) for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at): one for at, one in enumerate(found) if one is not None and any(one)}


def _read(code: str) -> NumberFormat:
    code = code.partition(";")[0]  # the rest is for negative numbers, zero and text
    if name := re.fullmatch(r'(?:"[^"]*"|\\.)?(00+)', code):  # R001 is no sum of rand
        return NumberFormat(digits=len(name[1]))
    shown = ["0" if token[3] in _DIGITS else "".join(token) for token in _TOKEN.findall(code)]
    sides = "".join(shown).split("0")
    before, after = (side.strip(" \u00a0(),.+-") for side in (sides[0], sides[-1]))
    for label in (before, after):
        sign = label.partition("/")[0].strip()  # a rate, as in €/h
        if dimension(unit_named(unit := _SIGNS.get(sign, sign))) == "money":
            return NumberFormat(unit)
    return NumberFormat(after if unit_named(after) and not _IN_THOUSANDS.search(code) else "")
