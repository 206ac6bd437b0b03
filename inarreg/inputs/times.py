"""Labels of time, as agencies write them, turned into values that sort."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs.axis import PER_YEAR, Times, share_present
from inarreg.inputs.options import option
from inarreg.inputs.vocabulary import MONTHS, WEEKDAYS, plain

FIRST_YEAR, LAST_YEAR = 1500, 2200
ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?", re.A)
_CLOCK = re.compile(
    r"(?:^|[t ,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_POINTED_PAIR = re.compile(r"\d{4}\.(0[1-9]|[1-4]\d|5[0-3]|[1-4])|[0-5]?\d\.(19|20)\d\d")
_LETTERS = {
    **dict.fromkeys(["w", "wk", "week", "kw", "woche", "ew", "se", "semaine", "semana"], "W"),
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "t", "k"], "Q"),
    **dict.fromkeys(["m", "month"], "m"),
    **dict.fromkeys(["h", "s"], "H"),
    **dict.fromkeys(["p", "period"], "P"),
    **dict.fromkeys(["st", "nd", "rd", "th", "de", "of", "ending", "年", "月", "日", *WEEKDAYS], ""),
}
# A label's shape (Y year, n small number, M month's name, else a letter above) gives its form and
# the order in which to take its numbers.
_SHAPES = {
    "Ynn": ("date", 0, 1, 2), "YMn": ("date", 0, 1, 2), "nMY": ("date", 2, 1, 0), "MnY": ("date", 2, 0, 1),
    "nMn": ("date", 2, 1, 0), "YnnYnn": ("date", 0, 1, 2), "WYnn": ("date", 0, 1, 2),
    "WnMY": ("date", 2, 1, 0), "nnY": ("unordered", 0, 1, 2), "nnn": ("unordered", 0, 1, 2),
    "YM": ("month", 0, 1), "MY": ("month", 1, 0), "Ymn": ("month", 0, 1),
    "Mn": ("short month", 1, 0), "nM": ("short month", 0, 1),
    "YWn": ("week", 0, 1), "WnY": ("week", 1, 0), "nWY": ("week", 1, 0),
    "YQn": ("quarter", 0, 1), "QnY": ("quarter", 1, 0), "nQY": ("quarter", 1, 0),
    "YHn": ("half", 0, 1), "HnY": ("half", 1, 0), "YPn": ("period", 0, 1), "PnY": ("period", 1, 0),
    "Yn": ("pair", 0, 1), "nY": ("pair", 1, 0), "YY": ("pair", 0, 1),
}  # fmt: skip
_MONTHS_IN = {"month": 1, "short month": 1, "quarter": 3, "half": 6}


class UnreadableTime(InarregError):
    """The label at `index` is no time, or not of the same kind as the others."""

    def __init__(self, label: str, index: int) -> None:
        super().__init__(f"cannot read {label!r} as a time")
        self.label, self.index = label, index


class _Label(NamedTuple):
    form: str
    numbers: tuple[int, ...]
    clock: int = 0
    offset: int = 0


def _shape(text: str) -> tuple[str, list[int]]:
    shape, numbers = "", []
    for token in re.findall(r"[0-9]{1,9}|[^\W\d_]+", text):
        if token[0] in "0123456789":
            is_year = len(token) == 4 and FIRST_YEAR <= int(token) <= LAST_YEAR
            shape += "Y" if is_year else "n" if len(token) <= 2 else "?"
            numbers.append(int(token))
        elif token in MONTHS:
            shape += "M"
            numbers.append(MONTHS[token])
        else:
            shape += _LETTERS.get(token, "?")
    return shape, numbers


def _clock(found: re.Match[str]) -> tuple[int, int]:
    """Microseconds since midnight, and ahead of UTC."""
    hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
    seconds = 3600 * hour + 60 * int(found[2]) + float(found[3] or 0)
    offset = 3600 * int(found[6] or 0) + 60 * int(found[7] or 0)
    return round(seconds * 1e6), offset * (-1_000_000 if found[5] == "-" else 1_000_000)


@lru_cache(maxsize=2048)
def _label(word: str) -> _Label | None:
    text, clock = plain(word), (0, 0)
    if ":" in text and (found := _CLOCK.search(text)):
        text, clock = text[: found.start()], _clock(found)
        if not text:
            return _Label("clock", (clock[0] // 1_000_000,))
    shape, numbers = _shape(text)
    if shape not in _SHAPES:
        return None
    form, *order = _SHAPES[shape]
    return _Label(str(form), tuple(numbers[int(i)] for i in order), *clock)  # type: ignore[call-overload]


def unmarked(word: str) -> str:
    """A label without the mark of a footnote, as in "2021*", "2021 (p)" and "2021 [note 3]"."""
    return (
        re.sub(r"(?<=\d) ?(\*+|\[[^]]*\]|\([a-z]+\))$", "", word) if word.endswith(("*", "]", ")")) else word
    )


def looks_like_time(word: str) -> bool:
    return len(word) < 50 and bool(ISO.fullmatch(word) or _label(unmarked(word)))


def part_of_year(word: str) -> tuple[str, int] | None:
    """The unit and number of a label with no year: "Feb", "Qtr2", "Week 2" or "Tuesday"."""
    if plain(word) in WEEKDAYS:
        return "weekday", WEEKDAYS[plain(word)]
    shape, numbers = _shape(plain(word))
    units = {"M": "month", "mn": "month", "Qn": "quarter", "nQ": "quarter", "Wn": "week", "nW": "week"}
    return (units[shape], numbers[0]) if shape in units else None


def without_prefix(words: Sequence[str]) -> tuple[str, list[str]]:
    """The letters that start every word, as in "count.201001" and R's "X2020", and the rest of each."""
    found = re.match(r"\D+(?=\d)", words[0])
    if not found or not all(re.match(re.escape(found[0]) + r"\d", word) for word in words):
        return "", list(words)
    return found[0], [word[found.end() :] for word in words]


def parse_times(words: Sequence[str], unit: str | None = None, date_order: str | None = None) -> Times:
    """The times that distinct `words` name. `unit` is what the name of their column suggests."""
    words = [unmarked(word) for word in words]
    try:
        if all(map(ISO.fullmatch, words)):
            return Times("date", np.array(words, "datetime64[us]"))
        numbers = np.array(words, dtype=np.float64)
    except ValueError:
        return _from_labels(words, unit, date_order)
    if not (finite := np.abs(numbers) < 2.0**63).all():
        raise UnreadableTime(words[int(finite.argmin())], int(finite.argmin()))
    is_pair = all(map(_POINTED_PAIR.fullmatch, words))
    return _from_labels(words, unit, date_order) if is_pair else times_of_numbers(numbers, unit)


def times_of_numbers(numbers: np.ndarray, unit: str | None = None) -> Times:
    """Numbers as times: 1970.25, 202001, 20200131 and a spreadsheet's serial dates are not plain steps."""
    low, high = numbers.min(), numbers.max()
    if (numbers != np.floor(numbers)).any():
        is_year = low >= FIRST_YEAR and high <= LAST_YEAR
        return _decimal_years(numbers) if is_year else Times("number", numbers)
    whole = numbers.astype(np.int64)
    if unit == "date" and low >= 10_000 and high < 80_000:
        return Times(
            "date", (np.datetime64("1899-12-30") + whole.astype("timedelta64[D]")).astype("datetime64[us]")
        )
    for scale in (10, 100, 10_000):
        if low >= FIRST_YEAR * scale and high < LAST_YEAR * scale and (scale > 10 or unit == "quarter"):
            year, rest = np.divmod(whole, scale)
            try:
                if scale < 10_000:
                    return _pairs(year, rest, unit, whole.astype(str).tolist())
                return _dates(np.column_stack([year, *np.divmod(rest, 100)]), whole.astype(str).tolist())
            except UnreadableTime:
                if unit in ("date", "week", "month", "quarter"):
                    raise
    return Times("number", whole)


def _decimal_years(years: np.ndarray) -> Times:
    months = (years - 1970) * 12
    if np.abs(months - np.round(months)).max() < 0.07:
        return Times("date", np.round(months).astype("datetime64[M]").astype("datetime64[us]"))
    days = np.round((years - 1970) * 365.25)
    if len(np.unique(days)) > 1 and np.median(np.diff(np.unique(days))) < 2:
        return Times("number", years)
    return Times("date", days.astype("datetime64[D]").astype("datetime64[us]"))


def _from_labels(words: Sequence[str], unit: str | None, date_order: str | None) -> Times:
    found = [_label(word) for word in words]
    forms = Counter(label.form for label in found if label)
    if not forms and (bare := without_prefix(words))[0]:
        return parse_times(bare[1], unit, date_order)
    form = forms.most_common(1)[0][0] if forms else ""
    alike = ("date", "unordered") if form in ("date", "unordered") else (form,)
    _require(np.array([label is not None and label.form in alike for label in found]), words)
    labels = [label for label in found if label]
    numbers = np.array([label.numbers for label in labels])
    if form == "clock":
        return Times("number", numbers[:, 0] // (1 if (numbers % 60).any() else 60))
    if len(alike) == 2:
        return _in_settled_order(labels, words, date_order)
    if form == "pair":
        return _pairs(numbers[:, 0], numbers[:, 1], unit, words)
    return _in_year(form, _full_year(numbers[:, 0]), numbers[:, 1], words)


def _require(valid: np.ndarray, words: Sequence[str]) -> None:
    if not valid.all():
        raise UnreadableTime(words[int(valid.argmin())], int(valid.argmin()))


def _full_year(year: np.ndarray) -> np.ndarray:
    """Two-digit years as the latest that are at most ten years ahead."""
    latest = date.today().year + 10
    return np.where(year < 100, latest - (latest - year) % 100, year)


def _pairs(year: np.ndarray, part: np.ndarray, unit: str | None, words: Sequence[str]) -> Times:
    """A year and a bare number: a season such as 2019/20, or a week, a month or a quarter."""
    if ((year + 1) % 100 == part % 100).all() and (len(year) > 1 or unit not in ("week", "month")):
        return Times("number", year)
    years = len(np.unique(year))
    if unit not in ("week", "month", "quarter"):
        # One 13 among months is a slip; a 13 in every year counts four-week periods.
        past_december = int((part > 12).sum())
        unit = "month" if past_december <= 1 else "week" if part.max() > 13 else "period"
        unit = "quarter" if part.max() == 4 and years > 1 else unit
    return _in_year(unit, year, part, words)


def _in_year(form: str, year: np.ndarray, part: np.ndarray, words: Sequence[str]) -> Times:
    if form in ("week", "period"):
        _require((part <= 53) if form == "week" else (part >= 1), words)
        return Times(form, year * PER_YEAR + part)
    _require((part >= 1) & (part * _MONTHS_IN[form] <= 12), words)
    months = (year - 1970) * 12 + (part - 1) * _MONTHS_IN[form]
    if form == "short month" and len(words) > 1 and np.median(np.abs(np.diff(months))) >= 12:
        raise UnreadableTime(words[0], 0)  # "Jan-01", "Jan-02": days with no year, not years.
    return Times("date", months.astype("datetime64[M]").astype("datetime64[us]"))


def _dates(fields: np.ndarray, words: Sequence[str]) -> Times:
    year, month, day = fields.T
    months = ((_full_year(year) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    _require((month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months), words)
    return Times("date", days.astype("datetime64[us]"))


def _in_order(labels: list[_Label], words: Sequence[str], order: str) -> Times:
    take = [order.index(letter) for letter in "ymd"]
    fields = [
        [each.numbers[i] for i in take] if each.form == "unordered" else each.numbers for each in labels
    ]
    clock, offset = np.array([(label.clock, label.offset) for label in labels]).T
    # Daily data keep their local dates; hourly data need UTC to run evenly through a change of clocks.
    if len(set(clock)) > 1 and len(set(offset)) > 1:
        clock = clock - offset
    return Times("date", _dates(np.array(fields), words).values + clock.astype("timedelta64[us]"))


def _in_settled_order(labels: list[_Label], words: Sequence[str], date_order: str | None) -> Times:
    """Dates in the one order of day and month that is valid, or else the one that makes them regular."""
    unordered = [(each, word) for each, word in zip(labels, words, strict=True) if each.form == "unordered"]
    if date_order or not unordered:
        return _in_order(labels, words, date_order or "ymd")
    orders = ["dmy"] if re.match(r"\d+\.\d+\.\d{4}", unordered[0][1]) else ["dmy", "mdy"]
    orders += ["ymd"] * all(re.match(r"\d\d\D\d\d\D\d\d(?!\d)", word) is not None for _, word in unordered)
    readings: dict[str, Times] = {}
    failures = []
    for order in orders:
        try:
            readings[order] = _in_order(labels, words, order)
        except UnreadableTime as failure:
            failures.append(failure)
    if not readings:
        raise max(failures, key=lambda failure: failure.index)
    best, *others = sorted(readings, key=lambda order: -share_present(readings[order]))
    rivals = [order for order in others if (readings[order].values != readings[best].values).any()]
    if not rivals or share_present(readings[best]) > 0.9 > 0.5 > share_present(readings[rivals[0]]):
        return readings[best]
    at = int(np.argmax(readings[best].values != readings[rivals[0]].values))
    choices = " or ".join(
        f"{option('date_order', order)} for {readings[order].values[at].item():%d %B %Y}"
        for order in sorted([best, *rivals])
    )
    raise InarregError(f"the dates do not settle the order of day and month in {words[at]!r}. Give {choices}")
