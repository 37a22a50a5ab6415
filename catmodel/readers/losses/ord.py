"""The sample period loss table (SPLT) of Open Results Data: another model's simulated years."""

import numpy as np
import pandas as pd

from catmodel import notices
from catmodel.arrays import Array, Bools, Floats, Ints, Texts
from catmodel.errors import listing
from catmodel.frequency_severity.period_losses import SampleYears
from catmodel.readers.exposure.money import one_currency, read_amounts
from catmodel.readers.table import InputTable, read_table
from catmodel.settings import TableOptions
from catmodel.timeline import DAYS_PER_YEAR

#: The day of a leap year on which each month begins, from 0. A period's 1 January is the as-of date.
MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
LEAST_WEIGHT = 1e-12  # a smaller one tells no number of years
_MEAN_SAMPLE = -1
_COLUMNS = (
    "Period",
    "PeriodWeight",
    "EventId",
    "Month",
    "Day",
    "Hour",
    "Minute",
    "SummaryId",
    "SampleId",
    "Loss",
)


def read_splt(
    path: str,
    options: TableOptions | None = None,
    periods: int | None = None,
    summary_id: int | None = None,
    currency: str | None = None,
) -> SampleYears:
    """The losses of one summary, or of all added. ``periods`` is needed where the weights do not tell it."""
    table = read_table(path, options, dict.fromkeys((*_COLUMNS, "currency"), ()))
    if "SampleId" not in table and "Loss" not in table and ("Rate" in table or "EventRate" in table):
        raise table.error('it lists events with rates; read it with model = "elt"')
    if "SampleId" not in table and "Loss" in table and ("Year" in table or "Period" in table):
        raise table.error('it has no column SampleId; read a year loss table with model = "ylt"')
    table.require("Period", "EventId", "SampleId", "Loss")
    table.pass_over(["ImpactedExposure"])
    one_currency(table, "Loss", currency)
    periods = _periods(table, periods)
    sample, summary = table.integers("SampleId"), table.integers("SummaryId", default=1)
    samples, rows = max(int(sample.max()), 1), sampled_rows(table, sample)
    if summary_id is not None and not (rows := rows & (summary == summary_id)).any():
        raise table.error(f"no loss has the SummaryId {summary_id}; there are {listing(np.unique(summary))}")

    table = table[rows]
    year = (np.maximum(sample[rows], 1) - 1) * periods + table.integers("Period", low=1) - 1
    if "Year" in table:
        years = pd.Series(table.integers("Year", default=0)).groupby(table.integers("Period"))
        table.warn(
            "a period spans several years, and was read as one", (years.transform("nunique") > 1).to_numpy()
        )
    time, event, loss = times_in_year(table), table.texts("EventId"), read_amounts(table, "Loss", low=0)
    return SampleYears(periods, samples, *joined_events(year, time, event, summary[rows], loss))


def sampled_rows(table: InputTable, sample: Ints) -> Bools:
    """Those of the samples, or failing that those of the mean. Other negative ids are statistics."""
    if (sample > 0).any():
        return sample > 0
    if not (sample == _MEAN_SAMPLE).any():
        raise table.error("no row has a positive SampleId, or the -1 of the mean")
    notices.warn(
        f"{table.file}: there are no samples, so the mean losses were read, which understate the tail"
    )
    return sample == _MEAN_SAMPLE


def joined_events(
    year: Ints, time: Floats, event: Texts, summary: Array, loss: Floats
) -> tuple[Ints, Floats, Floats]:
    """The year, time and loss of each event, with its summaries added."""
    frame = pd.DataFrame({"year": year, "time": time, "event": event, "summary": summary, "loss": loss})
    # An event that one summary lists twice at one time has occurred twice.
    frame["turn"] = frame.sort_values("loss").groupby(["year", "time", "event", "summary"]).cumcount()
    events = frame.groupby(["year", "time", "event", "turn"])["loss"].sum().reset_index()
    return events["year"].to_numpy(), events["time"].to_numpy(), events["loss"].to_numpy()


def ends_early(period: Ints, periods: int) -> bool:
    """Whether the last periods are empty for longer than chance allows."""
    return bool((periods - period.max()) * len(np.unique(period)) / period.max() >= 20)


def _periods(table: InputTable, given: int | None) -> int:
    """How many periods were simulated. The rows cannot tell, since those with no loss are left out."""
    period, weight = table.integers("Period", low=1), table.numbers("PeriodWeight", low=0, high=1, default=0)
    table.check(
        np.isclose(weight, weight[0], 1e-6, 0), "PeriodWeight", "differs from the first; all must be equal"
    )
    if given is None:
        exact = 1 / weight[0] if weight[0] >= LEAST_WEIGHT else 0.5
        given = round(exact)
        # A weight rounded to six places may stand for another count, which the last period then betrays.
        if abs(exact - given) > 1e-6 * exact or given < period.max() or ends_early(period, given):
            raise table.error("PeriodWeight does not tell the number of periods; give it as `periods`")
        notices.assume("sources.periods", f"{given}, from PeriodWeight")
    elif weight[0] and abs(1 / given - weight[0]) > 1e-6:
        raise table.error(
            f"`periods` is {given:,}, but a PeriodWeight of {weight[0]:g} means {1 / weight[0]:,.0f}"
        )
    table.check(period <= given, "Period", f"is beyond the {given:,} periods")
    return given


def is_leap(year: Ints) -> Bools:
    return (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))


def times_in_year(table: InputTable, year: str = "Year") -> Floats:
    """By the calendar of each row's Year. It is a leap year's throughout if some date needs that."""
    months = table.integers("Month", low=1, high=12, default=1)
    days = table.integers("Day", low=1, high=31, default=1)
    common = ~is_leap(table.integers(year, default=0))
    skips_a_day = common & (months > 2) & (not np.any(common & (months == 2) & (days > 28)))
    hours = (
        table.integers("Hour", low=0, high=24, default=0)
        + table.integers("Minute", low=0, high=59, default=0) / 60
    )
    return as_years(table, MONTH_STARTS[months - 1] + days - 1 - skips_a_day + hours / 24)


def as_years(table: InputTable, days: Floats) -> Floats:
    """From days since 1 January."""
    if len(days) > 1 and not np.ptp(days):
        notices.warn(
            f"{table.file}: all events have one date, which an hours clause or a bond will take as real"
        )
    return np.minimum(days / DAYS_PER_YEAR, 1 - 1e-9)
