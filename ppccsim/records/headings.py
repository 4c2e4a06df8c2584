"""What a column's heading says that it holds."""

import re
from functools import lru_cache

from ppccsim.records.dates import plain_letters

USGS_CODE = re.compile(r"(?:x_|\d+_)?(\d{5})_(\d{5}|mean|max\w*|min\w*|median|sum)", re.IGNORECASE)

_FLOW = r"\w*flows?|discharge\w*|runoff|abfluss|durchfluss|debit|caudal|portata|vazao|afvoer"
_SITE = r"site\w*|station\w*|stn|gauge|gage|staid|location|messstelle|estacion"
_CODE = r"cd|code|tm|flags?|qual\w*|sym\w*|grade|approval|status|remarks?|comments?|notes?|agency"

# The first role that matches wins, so `flow_flag` is a flag, and `gauge height` is no site.
_WORDS = {
    "site code": rf"({_SITE}) code|code ({_SITE})",
    "parameter": r"param\w*|variable|statistic|sensor type",
    "code": rf"({_CODE}) *$|^(code|qual\w*|flag)",
    "unit": r"^units?|units? *$",
    "flow first": rf"^(peak |mean |annual |daily )?({_FLOW})(?! date)",
    "date": r"date\w*|dt|datum|fecha|timestamp|zeitpunkt|дата",
    "other": r"stage|level|height|ht|elev\w*|precip\w*|prcp|rain\w*|temp|temperature|area|"
    r"lat|lon|latitude|longitude|rank|count|pegel\w*|wasserstand|niveau|nivel|hauteur",
    "flow": rf"{_FLOW}|q|q\d+|\d+q\d*|q(min|max|obs|mean)|peaks?|cfs|cms|cumecs?|m3|m3s|ft3|"
    r"расход|流量",
    "site": rf"{_SITE}|id|name|river|basin|catchment",
    "year": r"\w*years?|yr|wy|yyyy|\w*jahr|annee|ano|anno|jaar|год",
    "month": r"month|mon|mo|mm|monat|mois|mes",
    "doy": r"doy|julian|jday|yday",
    "day": r"day|dy|dd|tag|jour|dia",
    "time": r"time|hour|hh|minute|zeit|heure|hora|tz",
    "value": r"values?|wert|valeur|valor|valore|resultat",
}
_PATTERNS = {role: re.compile(rf"\b({words})\b") for role, words in _WORDS.items()}


@lru_cache(maxsize=1024)
def role_of(heading: str) -> str | None:
    if found := USGS_CODE.fullmatch(heading):  # discharge is parameter 00060, and the mean 00003
        return "flow" if found[1] == "00060" and found[2].lower() in ("00003", "mean") else "other"
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    words = re.sub(r"[\W_]+", " ", plain_letters(spaced))
    if "day of year" in words:
        return "doy"
    # What stands in brackets is a unit or a remark, and counts only if the rest says nothing.
    outside = re.sub(r"[\W_]+", " ", plain_letters(re.sub(r"[(\[].*", "", spaced)))
    if ending := re.fullmatch(r"(?:peak|flow|max|min) (year|month|day|time) *", outside):
        return ending[1]
    for text in outside, words:
        for role, pattern in _PATTERNS.items():
            if pattern.search(text):
                return role.partition(" ")[0]
    return None
