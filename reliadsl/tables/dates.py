"""Text cells to dates and times, with never a guess between day and month."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from reliadsl.ir.logs import FIRST_DAY, LAST_DAY
from reliadsl.ir.schema import Floats

Order = Literal["day_first", "month_first"]

DAY = 86_400
_EPOCH = date(1970, 1, 1)
_SERIAL_OF_EPOCH = 25_569
_MONTH_NAMES = (
    "jan ene", "feb fev", "mar", "apr abr", "may mai", "jun",
    "jul", "aug ago", "sep set", "oct out", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {name: str(number) for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE = r"(:[0-9]{2}(?:[.,][0-9]+)?) ?(?:Z|UTC|GMT|([+-])([0-9]{2}):?([0-9]{2})?)$"
_TIME = (
    r"(?:(?:t|,? +| - )(?<hour>[0-9]{1,2})[:h](?<minute>[0-9]{2})"
    r"(?::(?<second>[0-9]{2}(?:[.,][0-9]+)?))? *(?:(?<half>[ap])\.? ?m\.?)?)?$"
)
_D, _M, _Y = "(?<day>[0-9]{1,2})", "(?<month>[0-9]{1,2})", "(?<year>[0-9]{4})"
_NAMED, _SHORT = r"(?<month>[a-z]{3})\p{L}*\.?", "(?<year>[0-9]{4}|[0-9]{2})"
_GAP = "(?: de |[ /-])"
_FORMS = (
    f"^{_Y}[-/.]{_M}[-/.]{_D}{_TIME}",
    f"^{_D}{_GAP}?{_NAMED}{_GAP}?{_SHORT}{_TIME}",
    f"^{_NAMED} {_D},? {_Y}{_TIME}",
    f"^{_Y}(?<month>[0-9]{{2}})(?<day>[0-9]{{2}})"
    "(?:[t ]?(?<hour>[0-9]{2}):?(?<minute>[0-9]{2}):?(?<second>[0-9]{2})?(?<half>)?)?$",
)
_TWO_NUMBERS = r"^([0-9]{1,2})([-/.])([0-9]{1,2})[-/.][0-9]{2}"


class Moments(NamedTuple):
    seconds: Floats
    """From 1970, on the clock as it was written; NaN where the cell is empty or no date."""
    offset: Floats | float = np.nan
    """How many seconds that clock is ahead of UTC, where the cell says."""

    def hours_until(self, later: Moments) -> Floats:
        return (later.seconds - self.seconds - np.nan_to_num(later.offset - self.offset)) / 3600


class Evidence(NamedTuple):
    """The start of one cell of each sort, if there is any."""

    day_first: str | None
    month_first: str | None
    either: str | None


def evidence(columns: Iterable[pl.Series]) -> Evidence:
    """What cells such as `13/04/2024`, `04/13/2024` and `03/04/2024` show of the order."""
    starts = pl.concat([cells.str.head(10).unique() for cells in columns]).sort()
    left, mark, right = starts.str.extract_groups(_TWO_NUMBERS).struct.unnest()
    first, second = left.cast(pl.Int8), right.cast(pl.Int8)
    small = (first <= 12) & (second <= 12)
    sorts = (
        (first.is_between(13, 31) & (second <= 12)) | (small & (mark == ".")),
        (first <= 12) & second.is_between(13, 31),
        small & (first != second),
    )
    return Evidence(*(next(iter(starts.filter(each)), None) for each in sorts))


def read_moments(cells: pl.Series, order: Order) -> Moments:
    """ISO dates, numbers in that `order`, named months, and a spreadsheet's serial numbers."""
    seconds = _common(cells, order)
    left = np.flatnonzero(np.isnan(seconds) & cells.is_not_null().to_numpy())
    if not len(left):
        return Moments(seconds)
    rest = cells.gather(left)
    offset: Floats | float = np.nan
    if rest.str.contains(_ZONE).any():
        clock, sign, hours, minutes = rest.str.tail(20).str.extract_groups(_ZONE).struct.unnest()
        ahead = hours.cast(pl.Float64).fill_null(0) * 3600 + minutes.cast(pl.Float64).fill_null(0) * 60
        offset = np.full(len(cells), np.nan)
        signs = np.where(clock.is_null(), np.nan, np.where(sign.eq_missing("-"), -1, 1))
        offset[left] = signs * ahead.to_numpy()
        rest = rest.str.replace(_ZONE, "$1")
    found = _common(rest, order)
    first, second = (_D, _M) if order == "day_first" else (_M, _D)
    # With dashes and a short year, the year could as well be first.
    numeric = (f"^{first}[/.]{second}[/.]{_SHORT}{_TIME}", f"^{first}-{second}-{_Y}{_TIME}")
    for form in (None, *numeric, *_FORMS):
        if len(unread := np.flatnonzero(np.isnan(found))):
            texts = rest.gather(unread)
            found[unread] = in_range(_serial(texts) if form is None else _by_form(texts, form))
    seconds[left] = found
    return Moments(seconds, offset)


def in_range(seconds: Floats) -> Floats:
    first, last = ((day - _EPOCH).days * DAY for day in (FIRST_DAY, LAST_DAY))
    return np.where((seconds >= first) & (seconds < last + DAY), seconds, np.nan)


def _seconds(moments: pl.Series) -> Floats:
    return moments.dt.epoch("ms").cast(pl.Float64).to_numpy() / 1000


def _common(cells: pl.Series, order: Order) -> Floats:
    """The quick way, for the cells in the form that most of a sample has."""
    numeric = "%d/%m/%Y " if order == "day_first" else "%m/%d/%Y "
    days = ("%Y-%m-%d ", "%Y-%m-%dT", numeric, numeric.replace("/", "."), numeric.replace("/", "-"))
    forms = [day + time for day in days for time in ("%H:%M:%S", "%H:%M", "%H:%M:%S%.f")]

    def read(texts: pl.Series, form: str) -> Floats:
        return in_range(_seconds(texts.str.to_datetime(form, time_unit="ms", strict=False, cache=False)))

    sample = cells.gather_every(len(cells) // 50 + 1)
    fits, best = max((np.isfinite(read(sample, form)).sum(), -at) for at, form in enumerate(forms))
    return read(cells, forms[-best]) if fits else np.full(len(cells), np.nan)


def _serial(cells: pl.Series) -> Floats:
    days = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    return np.round((np.clip(days, 0, 1e6) - _SERIAL_OF_EPOCH) * DAY)


def _by_form(cells: pl.Series, form: str) -> Floats:
    parts = cells.str.to_lowercase().str.extract_groups(form).struct.unnest()
    year, day, hour, minute = (pl.col(name).cast(pl.Int32) for name in ("year", "day", "hour", "minute"))
    year = pl.when(year >= 100).then(year).when(year >= 70).then(year + 1900).otherwise(year + 2000)
    days = pl.format("{}-{}-{}", year, pl.col("month").replace(_MONTHS), day).str.to_date("%F", strict=False)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    half = pl.col("half")
    hour = pl.when(half == "a").then(hour % 12).when(half == "p").then(hour % 12 + 12).otherwise(hour)
    time = hour.fill_null(0) * 3600 + minute.fill_null(0) * 60 + second
    sound = (time <= DAY) & (minute.fill_null(0) < 60) & (second < 61)
    return parts.select(pl.when(sound).then(days.cast(pl.Float64) * DAY + time)).to_series().to_numpy()
