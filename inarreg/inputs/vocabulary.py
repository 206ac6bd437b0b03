"""What the name of a column suggests. A name is a hint: the values must agree before it counts."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Finest first: "year_week" holds weeks.
_UNITS = {
    "date": _words("date datum fecha data dato daterep datetime timestamp ds"),
    "week": _words("week wk woche kw semaine semana settimana vecka uke uge epiweek yearweek isoweek"),
    "month": _words("month mon monat mois mes mese maand yearmonth yearmon yyyymm"),
    "quarter": _words("quarter qtr quartal trimestre kwartaal"),
    "hour": _words("hour hr stunde heure hora uhrzeit"),
    "day": _words("day tag jour dia giorno dag weekday dow doy dom mday yday"),
    "year": _words("year yr jahr annee ano anio anno jaar rok vuosi season saison epiyear isoyear"),
    "time": _words("time t period periode periodo zeit zeitraum temps tiempo step timestep"),
    "index": _words("index idx obs observation row rownames no nr"),
}
_COMPOUND = re.compile(r".{3,}(datum|woche|monat|jahr)|(?:mmwr|report|ref)(year|week|date)")
_DAY_OF = re.compile(r"(day|date)[\W_]*(of|in)[\W_]*(week|month|year)", re.I)
_AROUND_TIME = _words(
    "of in dayof and the number num no nr iso epi mmwr calendar ending end start starting beginning commencing "
    "report reporting reported notification onset ref reference id code epidemiological fiscal financial"
)
_CODE = _words("id uid code codes key fips zip postcode plz ags nuts iso iso2 iso3 code3 geoid sku decimals")
_KEY = _words(
    "series name region state country county district province area city site station location place geo "
    "territory bundesland land kreis landkreis age agegroup altersgruppe sex gender group category type "
    "store shop item product part disease pathogen variable indicator unit hospital ward path"
)
_RATE = _words(
    "rate rates ratio percent percentage pct perc proportion share prozent anteil taux tasa mean average "
    "avg median lat latitude lon lng longitude"
)
_PER_HEAD = re.compile(
    r"%|(?<![a-z])(per|pro|je|pour)[ _.]?(10|1[ ,.]0|cent|capita|mill|thous|hundred)", re.I
)
_MEASURE = _words("incidence inzidenz incidencia prevalence population pop einwohner bevolkerung")
_UNIT = _words("unit units einheit unite measure metric indicator variable statistic freq frequency")
_REMARK = _words("note notes comment comments remark remarks footnote footnotes flag flags status bemerkung")
_FLAG = _words("flag dummy is has holiday promo promotion weekend intervention lockdown")
_STAMP = _words("update updated created modified extracted published downloaded retrieved datenstand")
_TOTAL = re.compile(
    r"((grand|sub|annual|year|row|column) ?)?(totals?|totale|totaal|sum|summe|gesamt|insgesamt|zusammen"
    r"|gesamtergebnis|all|overall|ensemble|合计|合計)"
)
_SUMMARY = _words("total totals sum summe gesamt insgesamt subtotal mean average mittelwert")
_EXTREMES = _words("max min maximum minimum median")
_UNNAMED = re.compile(r"|unnamed: \d+|\.\.\.\d+|#")

_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
# How the year starts in further languages. It names the months only where all twelve stand in order.
FIRST_MONTHS = {
    tuple(start.split())
    for start in ("sty lut mar", "янв фев мар", "січ лют бер", "led uno bre", "sij vel ozu", "sau vas kov",
                  "tam hel maa", "oca sub mar", "ιαν φεβ μαρ", "ian feb mar", "gen feb mar", "јан феб мар")
}  # fmt: skip
WEEKDAYS = {
    name[:length]: number
    for number, name in enumerate(
        ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"], 1
    )
    for length in (3, None)
}


def plain(text: str) -> str:
    """Lower case without accents."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return text.casefold()


@lru_cache(maxsize=65_536)
def _tokens(name: str) -> frozenset[str]:
    tokens = re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    return frozenset(found[1] or found[2] if (found := _COMPOUND.fullmatch(t)) else t for t in tokens)


def time_unit(name: str) -> str | None:
    """The unit of time that a name mentions: "week" for "MMWR week", "week of year" and "cases this week"."""
    if _DAY_OF.search(name):
        return "day"
    return next((unit for unit, words in _UNITS.items() if words & _tokens(name)), None)


def is_time(name: str) -> bool:
    """Whether a name speaks of time and nothing else."""
    return time_unit(name) is not None and not _tokens(name).difference(_AROUND_TIME, *_UNITS.values())


def is_unnamed(name: str) -> bool:
    return bool(_UNNAMED.fullmatch(name.casefold()))


def is_code(name: str) -> bool:
    return bool(_CODE & _tokens(name))


def is_key(name: str) -> bool:
    return bool(_KEY & _tokens(name)) or is_code(name)


def is_rate(name: str) -> bool:
    return bool(_RATE & _tokens(name) or _PER_HEAD.search(name))


def is_measure(name: str) -> bool:
    """Names such as "incidence" and "population", which stand beside counts but may be the counts."""
    return bool(_MEASURE & _tokens(name))


def is_unit(name: str) -> bool:
    """Whether a column tells what its rows measure."""
    return bool(_UNIT & _tokens(name))


def is_remark(name: str) -> bool:
    return bool(_REMARK & _tokens(name))


def is_flag(name: str) -> bool:
    return bool(_FLAG & _tokens(name)) or name.lower() in ("state", "outbreak", "alarm")


def is_stamp(name: str) -> bool:
    """Whether a name tells when a row was written, rather than the time that it is about."""
    return bool(_STAMP & _tokens(name))


def is_cumulative(name: str) -> bool:
    return "um" in name.lower() and any(
        token.startswith(("cumul", "kumul")) or token == "cum" for token in _tokens(name)
    )


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(plain(name).strip(" :*")))


def is_summary(label: str) -> bool:
    """Whether a label such as "Total 2020" or "Average" marks a summary of other rows or columns."""
    return is_total(label) or bool(_SUMMARY & _tokens(label)) or label.lower().strip(".") in _EXTREMES
