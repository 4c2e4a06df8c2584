"""What a column's heading says that it holds."""

import re
from functools import lru_cache

from ppccsim.records.dates import plain_letters

USGS_CODE = re.compile(r"(?:x_|\d+_)?(\d{5})_(\d{5}|mean|max\w*|min\w*|median|sum)", re.IGNORECASE)

# The first role that matches wins, so `flow_flag` is a flag, and `gauge height` is no site.
_WORDS = {
    "code": r"cd|tm|flag\w*|qual\w*|sym\w*|grade|approval|"
    r"status|remarks?|comments?|notes?|units?|agency",
    "parameter": r"param\w*|variable|statistic",
    "date": r"date\w*|dt|datum|fecha|timestamp|zeitpunkt|дата",
    "other": r"stage|level|height|ht|elev\w*|precip\w*|prcp|rain\w*|temp|temperature|area|"
    r"lat|lon|latitude|longitude|rank|count|pegel\w*|wasserstand|niveau|nivel|hauteur",
    "flow": r"\w*flows?|discharge\w*|q|q\d+|\d+q\d*|q(min|max|obs|mean)|runoff|peaks?|"
    r"cfs|cms|cumecs?|m3|m3s|ft3|abfluss|durchfluss|debit|caudal|portata|vazao|afvoer|расход|流量",
    "site": r"site\w*|station\w*|stn|gauge|gage|id|staid|location|river|basin|messstelle|estacion",
    "year": r"\w*years?|yr|wy|yyyy|\w*jahr|annee|ano|anno|jaar|год",
    "month": r"month|mon|mo|mm|monat|mois|mes",
    "doy": r"doy|julian|jday|yday",
    "day": r"day|dy|dd|tag|jour|dia",
    "time": r"time|hour|hh|minute|zeit|heure|hora|tz",
    "value": r"values?|wert|valeur|valor|valore",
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
                return role
    return None
