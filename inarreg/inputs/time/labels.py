"""Labels of time, as agencies write them, turned into values that sort."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inarreg.errors import InarregError
from inarreg.inputs.advice import Doubt, give
from inarreg.inputs.strings import digit_runs, matching, strings, templates
from inarreg.inputs.time.grid import PER_YEAR, Times, is_in_order, share_present
from inarreg.inputs.time.zones import zone_of_local_labels, zone_of_offsets
from inarreg.inputs.vocabulary import MONTHS, WEEKDAYS, plain

FIRST_YEAR, LAST_YEAR = 1500, 2200
_CLOCK = re.compile(r"(?:^|[t ,]+)00?:00(:00(\.0+)?)? ?([ap]m)? ?(?:z|utc|gmt|([+-])(00:?00|00))?$")
_ZONED = r"(?i):00.*(z|utc|gmt|[+-]00(:?00)?)$"
_FOOTNOTE = r"(\d) ?(\*+|\[[^]]*\]|\([a-z]+\))$"
# Rewritings: a label loses the mark of a footnote, and ISO 8601's short forms get their separators.
_PLAINER = (
    (_FOOTNOTE, r"\1"),
    (r"^(\d{4})(\d\d)(\d\d)[T _](\d\d)", r"\1-\2-\3T\4"),
    (r"(\dT\d\d)(Z?)$", r"\1:00\2"),
    (r"(\dT\d\d)(\d\d)", r"\1:\2"),
    (r"(\dT\d\d:\d\d)(\d\d)", r"\1:\2"),
)
_POINTED_PAIR = r"^(\d{4}\.(0[1-9]|[1-4]\d|5[0-3]|[1-4])|[0-5]?\d\.(19|20)\d\d)$"
_LETTERS = {
    **dict.fromkeys(["w", "wk", "week", "kw", "woche", "ew", "se", "semaine", "semana"], "W"),
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "t", "k"], "Q"),
    **dict.fromkeys(["m", "month"], "m"),
    **dict.fromkeys(["h", "s"], "H"),
    **dict.fromkeys(["p", "period"], "P"),
    **dict.fromkeys(["st", "nd", "rd", "th", "de", "of", "ending", "年", "月", "日", *WEEKDAYS], ""),
}
TIME_WORDS = [*_LETTERS, *MONTHS, "am", "pm", "z", "utc", "gmt"]
# A label's shape (Y year, n small number, M month's name, else a letter above) gives its form and
# the order in which to take its numbers.
_SHAPES: dict[str, tuple[Any, ...]] = {
    "Ynn": ("date", 0, 1, 2), "YMn": ("date", 0, 1, 2), "nMY": ("date", 2, 1, 0), "MnY": ("date", 2, 0, 1),
    "nMn": ("date", 2, 1, 0), "YnnYnn": ("date", 0, 1, 2), "WYnn": ("date", 0, 1, 2),
    "WnMY": ("date", 2, 1, 0), "nnY": ("unordered", 0, 1, 2), "nnn": ("unordered", 0, 1, 2),
    "nnYnnY": ("unordered", 0, 1, 2), "nMYnMY": ("date", 2, 1, 0), "MnYMnY": ("date", 2, 0, 1),
    "YM": ("month", 0, 1), "MY": ("month", 1, 0), "Ymn": ("month", 0, 1),
    "Mn": ("short month", 1, 0), "nM": ("short month", 0, 1),
    "YWn": ("week", 0, 1), "WnY": ("week", 1, 0), "nWY": ("week", 1, 0),
    "YQn": ("quarter", 0, 1), "QnY": ("quarter", 1, 0), "nQY": ("quarter", 1, 0),
    "YHn": ("half", 0, 1), "HnY": ("half", 1, 0), "YPn": ("period", 0, 1), "PnY": ("period", 1, 0),
    "Yn": ("pair", 0, 1), "nY": ("pair", 1, 0), "YY": ("pair", 0, 1), "": ("clock",),
}  # fmt: skip
_MONTHS_IN = {"month": 1, "short month": 1, "quarter": 3, "half": 6}


class UnreadableTime(InarregError):
    """The labels at the indexes `bad` are no times, or not of the same kind as the others."""

    def __init__(self, bad: np.ndarray) -> None:
        super().__init__("a label cannot be read as a time")
        self.bad = bad


def require(valid: np.ndarray) -> None:
    if not valid.all():
        raise UnreadableTime(np.flatnonzero(~valid))


class _Pattern(NamedTuple):
    """How to read the labels of a template. A field is a run of digits, from 0, or a month's number negated."""

    form: str
    fields: tuple[int, ...]
    years: tuple[int, ...]
    clock: re.Match[str] | None


def _shape(template: str) -> tuple[str, list[int], list[int]]:
    shape, fields, lengths = "", [], list[int]()
    for token in re.findall(r"0+|[^\W\d_]+", template):
        if token[0] == "0":
            shape += {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
            fields.append(len(lengths))
            lengths.append(len(token))
        elif token in MONTHS:
            shape += "M"
            fields.append(-MONTHS[token])
        else:
            shape += _LETTERS.get(token, "?")
    return shape, fields, [run for run, length in enumerate(lengths) if length == 4]


@lru_cache(maxsize=4096)
def _pattern(template: str) -> _Pattern | None:
    text = plain(template)
    clock = _CLOCK.search(text)
    shape, fields, years = _shape(text[: clock.start()] if clock else text)
    if shape not in _SHAPES or not (shape or (clock and not clock.start())):
        return None
    form, *order = _SHAPES[shape]
    years = [] if text[:10] == "0000-00-00" else years
    return _Pattern(form, tuple(fields[at] for at in order), tuple(years), clock)


def is_year(values: Any) -> Any:
    return (values >= FIRST_YEAR) & (values <= LAST_YEAR)


def unmarked(word: str) -> str:
    """A label without the mark of a footnote, as in "2021*", "2021 (p)" and "2021 [note 3]"."""
    return re.sub(_FOOTNOTE, r"\1", word) if word.endswith(("*", "]", ")")) else word


def year_of(word: str) -> int:
    """The year in a label such as 2020, FY2020, 2020年 or the season 2020/21; else 0."""
    found = re.fullmatch(r"\D*(\d{4})(\.0*|\s*[-/–]\s*\d{2,4})?\D*", unmarked(word))
    return int(found[1]) if found and is_year(int(found[1])) else 0


def looks_like_time(word: str) -> bool:
    text = plain(unmarked(word)) if len(word) < 50 else ""
    pattern = _pattern(re.sub("[0-9]", "0", text))
    return bool(pattern and all(is_year(int(re.findall("[0-9]+", text)[run])) for run in pattern.years))


def months_in(word: str) -> int | None:
    """How many months a label such as 2020, 2020-Q1 or 2020-03 spans; 0 for a shorter period."""
    if re.fullmatch(r"\d{4}(\d\d)?", word := unmarked(word)):
        return None if not is_year(int(word[:4])) else 1 if word[4:] else 12
    pattern = _pattern(re.sub("[0-9]", "0", plain(word[:50])))
    return {**_MONTHS_IN, "pair": 1}.get(pattern.form, 0) if pattern else None


def part_of_year(word: str) -> tuple[str, int] | None:
    """The unit and number of a label with no year: "Feb", "Qtr2", "Week 2" or "Tuesday"."""
    text = plain(word[:50])
    if text in WEEKDAYS:
        return "weekday", WEEKDAYS[text]
    shape, fields, _ = _shape(re.sub("[0-9]", "0", text))
    units = {"M": "month", "mn": "month", "Qn": "quarter", "nQ": "quarter", "Wn": "week", "nW": "week"}
    unit = "month" if shape == "n" and text.endswith("月") else units.get(shape)
    return (unit, -fields[0] or int(re.findall("[0-9]+", text)[0])) if unit else None


def without_prefix(words: Sequence[str]) -> tuple[str, list[str]]:
    """The letters that start every word, as in "count.201001" and R's "X2020", and the rest of each."""
    found = re.match(r"\D+(?=\d)", words[0])
    if not found or not all(re.match(re.escape(found[0]) + r"\d", word) for word in words):
        return "", list(words)
    return found[0], [word[found.end() :] for word in words]


def parse_times(
    given: Sequence[str] | pa.Array, unit: str | None = None, order: str | None = None, local: bool = False
) -> Times:
    """The times that distinct words name. `unit` is what the name of their column suggests.

    With `local` they are the times of events: offsets from UTC are ignored, and fractions of years are kept.
    """
    words = strings(given)
    if not pc.all(pc.string_is_ascii(words)).as_py():
        words = pc.utf8_normalize(words, "NFKC")
    index, shapes = templates(words)
    run_together = (
        [(r"^(\d\d?)(\d\d)(\d{4})$", r"\1/\2/\3")]
        if order in ("dmy", "mdy") and matching(words, r"^\d{3,4}(19|20)\d\d$").all()
        else []
    )
    for written, plainer in (*_PLAINER, *run_together):
        if matching(shapes, written).any():
            words = pc.replace_substring_regex(words, written, plainer)
            index, shapes = templates(words)
    is_number = matching(shapes, r"^[+-]?(0+\.?0*|\.0+)([eE][+-]?0+)?$")
    if is_number.all() and not _are_pointed_pairs(words):
        numbers = pc.utf8_ltrim(words, "+").cast(pa.float64()).to_numpy()
        require(np.abs(numbers) < 2.0**63)
        is_instant = (
            local and is_year(numbers).all() and (np.abs(numbers * 12 - np.round(numbers * 12)) > 0.07).any()
        )
        return Times("number", numbers) if is_instant else times_of_numbers(numbers, unit)
    patterns = [_pattern(shape) if len(shape) < 50 else None for shape in shapes.to_pylist()]
    sizes, forms = np.bincount(index), Counter[str]()
    for pattern, size in zip(patterns, sizes, strict=True):
        if pattern:
            forms[pattern.form.replace("unordered", "date")] += size
    if not forms and (bare := without_prefix(words.to_pylist()))[0]:
        return parse_times(bare[1], unit, order)
    form, most = forms.most_common(1)[0] if forms else ("", 0)
    if sizes[is_number].sum() > most:
        require(is_number[index])
    require(np.array([bool(p and p.form.replace("unordered", "date") == form) for p in patterns])[index])
    fields, clock, offset = _fields(words, index, list(filter(None, patterns)))
    if form == "clock":
        seconds = clock // 1_000_000
        return Times("number", seconds // (1 if (seconds % 60).any() else 60))
    if form == "pair":
        return _pairs(fields[0], fields[1], unit)
    if form != "date":
        return in_year(form, _full_year(fields[0]), fields[1])
    # Daily data keep their local dates; hourly data need UTC to run evenly through a change of clocks.
    is_zoned = not local and (np.ptp(clock) or len(words) == 1) and matching(shapes, _ZONED).any()
    clock, offset = clock.view("timedelta64[us]"), offset.view("timedelta64[us]")
    is_unordered = np.array([bool(p and p.form == "unordered") for p in patterns])[index]
    times = _in_settled_order(fields, clock, is_unordered, words, order)
    if is_zoned and np.ptp(offset):
        return times._replace(values=(utc := times.values - offset), zone=zone_of_offsets(utc, offset))
    return times._replace(zone=zone_of_local_labels(offset[0])) if is_zoned else times


def _are_pointed_pairs(words: pa.Array) -> bool:
    """Whether labels such as 2020.11 are a year and a month or a week, and no fraction: 2020.10 is not 2020.1."""
    is_unpadded = matching(words, r"^\d{4}\.\d\d?$").all() and all(
        matching(words, end).any() for end in (r"\.1$", r"\.10$")
    )
    return bool(is_unpadded or matching(words, _POINTED_PAIR).all())


def _fields(words: pa.Array, index: np.ndarray, patterns: list[_Pattern]) -> tuple[np.ndarray, ...]:
    """Each label's three numbers, and its microseconds since midnight and ahead of UTC."""
    fields, valid = np.ones((3, len(words)), np.int32), np.ones(len(words), bool)
    clock, offset = np.zeros((2, len(words)), np.int64)
    for pattern, (members, runs) in zip(patterns, digit_runs(words, index), strict=True):
        for at, field in enumerate(pattern.fields):
            fields[at, members] = runs[field] if field >= 0 else -field
        for run in pattern.years:
            valid[members] &= is_year(runs[run])
        if found := pattern.clock:
            hour, minute, *rest = runs[-len(re.findall("0+", found[0])) :]
            valid[members] &= (hour <= 24) & (minute < 60)
            hour = hour % 12 + 12 * (found[3] == "pm") if found[3] else hour
            clock[members] = (3600 * hour + 60 * minute + (rest.pop(0) if found[1] else 0)) * 1_000_000
            if found[2]:
                clock[members] += (rest.pop(0) * 10.0 ** (7 - len(found[2]))).round().astype(np.int64)
            if found[4]:
                hours, minutes = np.divmod(rest[0], 100) if found[5] == "0000" else [*rest, 0 * hour][:2]
                offset[members] = (60 * hours + minutes) * int(f"{found[4]}60_000_000")
    require(valid)
    return fields, clock, offset


def times_of_numbers(numbers: np.ndarray, unit: str | None = None) -> Times:
    """Numbers as times. 1970.25, 202001, 2020013123, serial dates and Unix times are not plain steps."""
    if (numbers != np.floor(numbers)).any():
        return _decimal_years(numbers) if is_year(numbers).all() else Times("number", numbers)
    whole = numbers.astype(np.int64)
    found = (
        _serial_dates(whole, unit)
        or _run_together(whole, unit)
        or unix_times(whole, unit in ("date", "time"))
    )
    return found or Times("number", whole)


def _serial_dates(days: np.ndarray, unit: str | None) -> Times | None:
    """Days as spreadsheets count them; or as R, Stata and SAS do, if that makes each the first of its month."""
    if days.min() < 10_000 or days.max() >= 80_000:
        return None
    origins = [np.datetime64(origin) + days for origin in ("1899-12-30", "1970-01-01", "1960-01-01")]
    monthly = [each for each in origins if np.ptp(days) > 60 and (each.astype("datetime64[M]") == each).all()]
    return (
        Times("date", (monthly or origins)[0].astype("datetime64[us]")) if monthly or unit == "date" else None
    )


def _run_together(stamps: np.ndarray, unit: str | None) -> Times | None:
    """A year with its quarter, month, week or day; or with its month and day, and perhaps the time of day."""
    digits = len(str(stamps.max())) - 4
    year, rest = np.divmod(stamps, 10 ** max(digits, 0))
    found = []
    try:
        if digits == 2 and stamps.min() >= 100_000 and unit in (None, "date", "day", "time"):
            with suppress(UnreadableTime):  # 160131, 160201 are days.
                found.append(dates(_full_year(stamps // 10_000), stamps // 100 % 100, rest))
        if digits < 1 or not is_year(year).all():
            pass
        elif digits == 2 or (digits == 1 and unit == "quarter"):
            found.insert(0, _pairs(year, rest, unit))
        elif digits == 3 and (np.ptp(year) or unit in ("date", "day")):
            found.append(in_year("day of year", year, rest))
        elif digits == 4 or (digits in (6, 8, 10) and year.min() >= 1900):
            month, day, hour, minute, second = (
                rest * 10 ** (10 - digits) // 100**n % 100 for n in range(4, -1, -1)
            )
            require((hour <= 24) & (minute < 60) & (second < 60))
            clock = (3600 * hour + 60 * minute + second).astype("timedelta64[s]")
            found.append(Times("date", dates(year, month, day).values + clock))
    except UnreadableTime:
        if not found and digits in (1, 2, 4) and unit in ("date", "week", "month", "quarter"):
            raise
    found = [each for each in found if is_year(year).all() or share_present(each) > 0.5 < np.ptp(year)]
    return max(found, key=share_present) if found[1:] else found[0] if found else None


def unix_times(ticks: np.ndarray, is_named: bool) -> Times | None:
    """Seconds since 1970, or thousandths, millionths or billionths of them. `is_named`: the column is named a time."""
    for scale in (10**9, 10**6, 10**3, 1):
        seconds, rest = np.divmod(ticks, scale)
        far, steps = np.abs(seconds).max(), np.diff(np.unique(seconds))
        if 1e8 < far < 5e9:
            is_time = is_named or not (rest if scale > 1 else seconds % 60).any()
        else:  # Near 1970 only round steps tell the unit, and seconds may as well run from the start of a study.
            is_round = (
                0 < far < 1e10 and not rest.any() and not (seconds % (3600 if scale > 1 else 86_400)).any()
            )
            is_time = is_round and (scale > 1 or seconds.min() < 0 or steps.min(initial=10**9) >= 28 * 86_400)
        if is_time:
            return Times("date", (seconds * 10**6 + rest * 10**6 // scale).astype("datetime64[us]"))
    return None


def _decimal_years(years: np.ndarray) -> Times:
    months = (years - 1970) * 12
    if np.abs(months - np.round(months)).max() < 0.07:
        return Times("date", np.round(months).astype("datetime64[M]").astype("datetime64[us]"))
    days = np.round((years - 1970) * 365.25)
    if len(np.unique(days)) > 1 and np.median(np.diff(np.unique(days))) < 2:
        return Times("number", years)
    return Times("date", days.astype("datetime64[D]").astype("datetime64[us]"))


def _full_year(year: np.ndarray) -> np.ndarray:
    """Two-digit years as the latest that are at most ten years ahead."""
    latest = date.today().year + 10
    return np.where(year < 100, latest - (latest - year) % 100, year) if year.min() < 100 else year


def _pairs(year: np.ndarray, part: np.ndarray, unit: str | None) -> Times:
    """A year and a bare number: a season such as 2019/20, or a week, a month or a quarter."""
    if ((year + 1) % 100 == part % 100).all() and (len(year) > 1 or unit not in ("week", "month")):
        return Times("number", year.astype(np.int64))
    if unit not in ("week", "month", "quarter"):
        # One 13 among months is a slip; a 13 in every year counts four-week periods.
        unit = "month" if (part > 12).sum() <= 1 else "week" if part.max() > 13 else "period"
        unit = "quarter" if part.max() == 4 and np.ptp(year) else unit
    return in_year(unit, year, part)


def in_year(form: str, year: np.ndarray, part: np.ndarray) -> Times:
    if form in ("week", "period"):
        require((part >= 0) & (part <= 53) if form == "week" else (part >= 1) & (part < PER_YEAR))
        return Times(form, year.astype(np.int64) * PER_YEAR + part)
    if form == "day of year":
        days = (year - 1970).astype("datetime64[Y]") + (part - 1).astype("timedelta64[D]")
        require(days.astype("datetime64[Y]").astype(int) == year - 1970)
        return Times("date", days.astype("datetime64[us]"))
    require((part >= 1) & (part * _MONTHS_IN[form] <= 12))
    months = (year - 1970) * 12 + (part - 1) * _MONTHS_IN[form]
    if form == "short month" and len(year) > 1 and np.median(np.abs(np.diff(months))) >= 12:
        raise UnreadableTime(np.arange(len(year)))  # "Jan-01", "Jan-02": days with no year, not years.
    return Times("date", months.astype("datetime64[M]").astype("datetime64[us]"))


def dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> Times:
    months = (year - 1970) * 12 + np.clip(month, 1, 12) - 1
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]")
    require((month >= 1) & (month <= 12) & (day >= 1) & (day <= np.diff(starts).astype(int)[months - first]))
    return Times("date", (starts[months - first] + (day - 1)).astype("datetime64[us]"))


def _in_settled_order(
    fields: np.ndarray, clock: np.ndarray, is_unordered: np.ndarray, words: pa.Array, asked: str | None
) -> Times:
    """Dates in the one order of day and month that is valid, or else the one that makes them regular."""
    if not is_unordered.any():
        is_short = ~matching(words, r"\d{4}") if fields[0].min() < 100 else False
        return Times(
            "date", dates(np.where(is_short, _full_year(fields[0]), fields[0]), *fields[1:]).values + clock
        )
    unordered = words.filter(is_unordered)
    orders = ["dmy"] if matching(unordered[:1], r"^\d+\.\d+\.\d{4}")[0] else ["dmy", "mdy"]
    if matching(unordered[:1000], r"^\d\d\D\d\d\D\d\d(\D|$)").all():
        orders.append("ymd")
    days, failures = {}, []
    for order in [asked] if asked else orders:
        year, month, day = np.where(is_unordered, fields[[order.index(letter) for letter in "ymd"]], fields)
        try:
            days[order] = dates(_full_year(year), month, day)
        except UnreadableTime as failure:
            failures.append(failure)
    if not days:
        raise min(failures, key=lambda failure: len(failure.bad))
    share = {order: share_present(each) if len(days) > 1 else 1 for order, each in days.items()}
    best, *others = sorted(days, key=lambda order: -share[order])
    rivals = [order for order in others if (days[order].values != days[best].values).any()]
    reorders = any(is_in_order(days[order].values) > is_in_order(days[best].values) for order in rivals)
    if not rivals or (share[best] > 0.9 > 0.5 > share[rivals[0]] and not reorders):
        return Times("date", days[best].values + clock, best)
    at = int(np.argmax(days[best].values != days[rivals[0]].values))
    raise Doubt(
        f"the dates do not settle the order of day and month in {words[at].as_py()!r}",
        *(give(f"for {days[o].values[at].item():%d %B %Y}", date_order=o) for o in sorted([best, *rivals])),
    )
