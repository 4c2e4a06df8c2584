"""Works out from a column's heading what the column holds.

A heading may identify its column as the flow, or as another quantity. A word that only casts doubt
on a column makes the reader ask the user; it never makes the reader choose another column.
"""

import re
from functools import lru_cache

from ppccsim.records.parsing.dates import plain_letters
from ppccsim.records.parsing.water_years import CLIMATE_YEAR_START, WATER_YEAR_START

_FLOW = r"\w*flows?|discharge\w*|runoff|abfluss|durchfluss|debit|caudal|portata|vazao|afvoer|debiet"
_FLOW += r"|расход|流量"
_FLOW_SYMBOL = r"q|q\d+|\d+q\d*|q(min|max|obs|mean)|[hmn]q|peaks?"
_FLOW_UNIT = r"cfs|cms|cumecs?|(m|ft) ?3 ?s(ec)?|l s|ml d|ml day"
_VALUE = r"values?|wert|valeur|valor|valore|resultat|results?"
_SITE = r"site\w*|station\w*|stn|gauge|gage|staid|location|messstelle|estacion|estacao"
_CODE = r"cd|code|tm|flags?|qual\w*|qa|qc|sym\w*|grade|approval|status|remarks?|comments?|notes?"
_OTHER_QUANTITY = (
    r"stage|level|height|ht|elev\w*|precip\w*|prcp|rain\w*|temp|temperature|area|lat|lon|"
    r"latitude|longitude|rank|count|pegel\w*|wasserstand|niveau|nivel|hauteur|"
    r"water(stand|hoogte)|cota|chuva"
)
_STATISTICS = {
    "min": r"q?min|minim\w+|low|lowest|q7|7q\d*|nq",
    "max": r"q?max|maxim\w+|amax|peaks?|highest|flood|hq",
    "mean": r"q?mean|average|avg|mittel\w*|moyenne|media",
}
_STATISTIC = "|".join(_STATISTICS.values())
_PARTS = {
    "month": r"month|mon|mo|mm|monat|mois|mes",
    "doy": r"doy|julian|jday|yday|dowy",
    "day": r"day|dy|dd|tag|jour|dia",
}

# The first topic that matches wins, so `flow_flag` is a flag, and `gauge height` is not a site.
_TOPICS = [
    (topic, re.compile(rf"\b({words})\b"))
    for topic, words in [
        ("site", rf"({_SITE}) (code|codigo)|code ({_SITE})"),
        ("quantity", r"param\w*|variable|statistic|sensor type"),
        ("code", rf"({_CODE}|agency) *$|^(code|qual\w*|flag)"),
        ("unit", r"^units?|units? *$"),
        ("flow", rf"^(peak |mean |annual |daily )?({_FLOW})(?! date)"),
        ("date", r"date\w*|dt|datum|fecha|timestamp|zeitpunkt|дата"),
        ("other", _OTHER_QUANTITY),
        ("flow", rf"{_FLOW}|{_FLOW_SYMBOL}|{_FLOW_UNIT}"),
        ("site", rf"{_SITE}|id|name|river|basin|catchment"),
        ("year", r"\w*years?|yr|wy|yyyy|\w*jahr|annee|ano|anno|jaar|год"),
        *_PARTS.items(),
        ("time", r"time|hour|hh|minute|zeit|heure|hora|tz"),
        ("value", _VALUE),
    ]
]
# These words mark a column that describes the values, such as `days with zero flow`.
_ABOUT = re.compile(
    r"\b(days|count|number|n|rank|since|missing|gaps?|error|err|sd|std|cv|uncertainty|percent\w*|"
    r"pct|ratio|index|duration|hours?|period|probability|threshold|limit|anomaly|coverage|"
    r"months|zero|no flows?|(month|time|day) (of|to)|velocity|temperature|volume|sediment)\b"
)
# These words do not change what a heading says that its column holds.
_QUALIFIER = re.compile(
    rf"{_STATISTIC}|annual|yearly|monthly|daily|inst\w*|obs\w*|measured?|data|sample|calendar|"
    r"of|the|va|elab|no|nr|num|\d+"
)
_COUNTS = re.compile(
    r"\b(freq\w*|counts?|cnt|quantity|qty|tally|multiplicity|anzahl|haufigkeit|effectif)\b|"
    r"^(n|num|number|no of|n(obs|events?|fail\w*|units))\b|^(units|cases|failures|weights?)$"
)
_WINDOW = re.compile(r"\b\d+ ?(days?|d)\b( mean| average)?")
_YEAR_STARTS = {
    r"water ?(year|yr)|wy|wyear": WATER_YEAR_START,
    r"climat\w* ?(year|yr)": CLIMATE_YEAR_START,
}
_OTHER_YEAR = re.compile(r"h[iy]dr|abflussjahr|wasserjahr|flow ?year|season")


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    return re.sub(r"[\W_]+", " ", plain_letters(spaced)).strip()


def _name(heading: str) -> str:
    """Return a heading's words up to the first bracket, after which comes a unit or a remark."""
    return _words(re.split(r"[(\[]", heading)[0])


@lru_cache(maxsize=4096)
def topic_of(heading: str) -> str | None:
    """Return the subject that a heading mentions, such as "flow", "date" or "site", if any."""
    if re.search(r"day of (water )?year", _words(heading)):
        return "doy"
    if ending := re.fullmatch(r"(?:peak|flow|max|min) (year|month|day|time)", _name(heading)):
        return ending[1]
    for text in _name(heading), _words(heading):
        for topic, pattern in _TOPICS:
            if pattern.search(text):
                return topic
    return None


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """Return what a column holds: `Flow` gives "flow", but `Days of zero flow` gives "other"."""
    topic, name = topic_of(heading), _WINDOW.sub("", _name(heading))
    nouns = _nouns(heading)
    is_about_values = (_ABOUT.search(name) or "%" in heading) and len(name) > 1
    if topic in ("flow", "value", None) and is_about_values:
        return "other"
    if topic == "value":
        return "value" if all(re.fullmatch(_VALUE, noun) for noun in nouns) else None
    if topic in ("month", "day"):
        parts = "|".join([*_PARTS.values(), "flow", "year"])
        is_part = re.search(_PARTS[topic], name) and not re.search(r"first|last", name)
        return topic if is_part and all(re.fullmatch(parts, noun) for noun in nouns) else None
    if topic is None and not nouns and statistic_of(heading):
        return "statistic"
    return topic


def _nouns(heading: str) -> list[str]:
    words = _WINDOW.sub("", _name(heading)).split()
    return [word for word in words if not _QUALIFIER.fullmatch(word)]


def only_suggests_flow(heading: str) -> bool:
    """Return whether a heading only suggests flow, as `Peak wind` and `Simulated flow` do."""
    if role_of(heading) != "flow" or re.search(rf"\b({_FLOW_UNIT})\b", _words(heading)):
        return False
    subject = re.split(r"\b(?:at|near|pegel|bei|en|station|site)\b", " ".join(_nouns(heading)))[0]
    plain = rf"(?!base|in|out|over)({_FLOW}|{_FLOW_SYMBOL})|river|stream|rate|{_VALUE}"
    return not all(re.fullmatch(plain, noun) for noun in subject.split())


def suggests_counts(heading: str) -> bool:
    """Return whether a heading suggests a column of how many values each row stands for."""
    return bool(_COUNTS.search(_name(heading))) and topic_of(heading) != "site"


def statistic_of(heading: str) -> str | None:
    """Return "min", "max" or "mean" if the heading names that statistic, and otherwise None."""
    name = _WINDOW.sub("", _name(heading))
    return next((s for s, words in _STATISTICS.items() if re.search(rf"\b({words})\b", name)), None)


def first_month_of(heading: str) -> int | None:
    """Return the first month of the kind of year that a heading names, or None if that varies."""
    for words, month in _YEAR_STARTS.items():
        if re.search(rf"\b({words})\b", _words(heading)):
            return month
    return None if _OTHER_YEAR.search(_words(heading)) else 1
