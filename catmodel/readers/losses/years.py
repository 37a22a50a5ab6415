"""A year loss table: another model's simulated years, with a row for each event that brings a loss."""

import numpy as np
import pandas as pd

from catmodel import notices
from catmodel.arrays import Floats, Ints, Texts
from catmodel.draws import Draws, text_keys
from catmodel.frequency_severity.period_losses import SampleYears, YearLossTable
from catmodel.readers.exposure.money import one_currency, read_amounts
from catmodel.readers.losses import ord as open_results
from catmodel.readers.losses import vendors
from catmodel.readers.table import InputTable, read_table
from catmodel.timeline import DAYS_PER_YEAR

_COLUMNS = vendors.COLUMNS | {
    "year": (
        "period",
        "period_id",
        "trial",
        "trial_id",
        "simulation",
        "simulation_id",
        "simulation_year",
        "sim_year",
        "year_id",
        "year",
        "yr",
    ),
    "loss": (
        "event_loss",
        "gross_loss",
        "ground_up_loss",
        "net_loss",
        "total_loss",
        "annual_loss",
        "mean_loss",
    ),
    "weight": ("period_weight", "year_weight"),
    "sample": ("sample_id",),
    "date": ("event_date", "loss_date"),
    "Month": (),
    "Day": ("day_of_year", "event_day", "doy"),
    "Hour": (),
    "Minute": (),
    "time": ("time_years", "year_fraction", "fraction_of_year", "timestamp"),
}


@notices.settled()
def read_ylt(path: str, keys: YearLossTable | None = None, currency: str | None = None) -> SampleYears:
    """Years count from 1, or from 0 where there is a year 0. Those with no loss need no row."""
    keys = keys or YearLossTable(source=path)
    table = read_table(path, keys, _COLUMNS)
    if "year" not in table and any(name in table for name in ("Rate", "EventRate")):
        raise table.error('it has rates and no years; read it with model = "elt"')
    table.require("year", "loss")
    table.pass_over(["ImpactedExposure", "Year"])
    one_currency(table, "loss", currency)
    notices.assume("sources.columns.loss", table.heading("loss"))
    first = min(int(table.integers("year", low=0).min()), 1)
    years = _years(table, first, keys.years)
    samples = max(int(table.integers("sample", default=1).max()), 1)
    if "sample" in table:
        table = table[open_results.sampled_rows(table, table.integers("sample"))]
    elif "sample_type" in table:
        notices.warn(f"{path}: these are mean losses, which understate the tail; the SPLT has the samples")
    table, summary = vendors.chosen_rows(table, keys)
    sample = np.maximum(table.integers("sample", default=1), 1)
    year, event = (sample - 1) * years + table.integers("year") - first, table.texts("event", "")
    if "event" not in table and len(set(zip(year, summary, strict=True))) == len(year):
        notices.warn(
            f"{path}: it has one loss a year and no events, so the OEP, treaties and bonds take each year's "
            "total for one event"
        )
    loss, time = read_amounts(table, "loss", low=0), _times(table)
    if time is None:
        notices.assume("sources.times", "drawn evenly over the year, since the table has no dates")
        time = _drawn_times(year, event, summary, loss)
    return SampleYears(years, samples, *open_results.joined_events(year, time, event, summary, loss))


def _years(table: InputTable, first: int, given: int | None) -> int:
    year, weight = table.integers("year") - first + 1, table.numbers("weight", low=0, default=0)
    table.check(np.isclose(weight, weight[0], 1e-6, 0), "weight", "differs from the first; all must be equal")
    is_chance = 0 < weight[0] < 1
    if given is None:
        given = round(1 / weight[0]) if is_chance and weight[0] >= open_results.LEAST_WEIGHT else 0
        if not given or abs(given * weight[0] - 1) > 1e-6 or open_results.ends_early(year, given):
            raise table.error("give the number of simulated `years`, since those with no loss have no row")
        notices.assume("sources.years", f"{given}, from '{table.heading('weight')}'")
    elif is_chance and abs(1 / given - weight[0]) > 1e-6:
        raise table.error(f"`years` is {given:,}, but a weight of {weight[0]:g} means {1 / weight[0]:,.0f}")
    table.check(year <= given, "year", f"is beyond the {given:,} `years`, which count from {first}")
    if open_results.ends_early(year, given):
        notices.warn(
            f"{table.file}: no loss comes after year {year.max():,} of {given:,}. Unless the years are "
            "sorted, `years` is too high, and every figure too low",
            "grave",
        )
    return given


def _times(table: InputTable) -> Floats | None:
    """Within the year, whose 1 January is the as-of date. None where the table does not say."""
    if "Month" in table:
        return open_results.times_in_year(table, "Year" if "Year" in table else "year")
    if "date" in table:
        times = table.times("date")
        days = (times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    elif "Day" in table:
        days = table.numbers("Day", low=0, high=367)
        days -= min(np.floor(days.min()), 1)
        days += (
            table.numbers("Hour", low=0, high=24, default=0)
            + table.integers("Minute", low=0, high=59, default=0) / 60
        ) / 24
    elif "time" in table:
        days = table.numbers("time", low=0, high=1) * DAYS_PER_YEAR
    else:
        return None
    return open_results.as_years(table, days)


def _drawn_times(year: Ints, event: Texts, summary: Texts, loss: Floats) -> Floats:
    """Keyed by the event's identity, so that its parts share a time, in whatever order the rows are."""
    frame = pd.DataFrame({"year": year, "event": event, "summary": summary, "loss": loss})
    turn = frame.sort_values("loss").groupby(["year", "event", "summary"]).cumcount().sort_index()
    codes, names = pd.factorize(event)
    return Draws(text_keys(names)[codes]).numbered(year).numbered(turn.to_numpy()).uniform("time")
