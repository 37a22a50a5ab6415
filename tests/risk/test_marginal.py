"""Added capital against closed forms, and its stated error against its spread."""

import numpy as np
import pytest
from scipy import stats

from catmodel.insurance.settings import PremiumSettings
from catmodel.risk.capital import capital
from catmodel.risk.loadings import Loadings
from catmodel.risk.marginal import Capital, Tail
from catmodel.risk.pool import Pool, bad_paths
from catmodel.risk.quote import AddedLosses, Book
from catmodel.stats.exceedance import Estimate


@pytest.mark.parametrize("years", [200, 333, 4_100, 20_000])
def test_a_tail_gives_the_capital_that_a_run_reports(years):
    yearly = np.random.default_rng(years).lognormal(0, 1, years)
    for measure in ("var", "es"):
        ours, reported = Tail.of(yearly).scr(measure).estimate(), capital(yearly)[measure]
        assert ours.value == pytest.approx(reported.value)
        assert years < 20_000 or ours.se == pytest.approx(reported.se, rel=0.1)


def quoted(total, added, paths, aal=None):
    book = Book(paths, np.arange(len(total)), total, Loadings.of(PremiumSettings()))
    aal = aal or Estimate.normal(added[:paths].mean(), added[:paths].std() / np.sqrt(paths))
    return book.quote("risk", 1, [AddedLosses(book.year, added, np.empty(0, bool))], aal, aal)


@pytest.mark.parametrize(("redraws", "aal"), [(0, None), (4, None), (4, Estimate.normal(0.05, 0))])
def test_added_capital_and_its_error_match_the_gamma_law(redraws, aal):
    """Gamma losses of one scale add their shapes. A third of the book's stands for its earthquakes."""
    rng, found, paths = np.random.default_rng(1), [], 20_000
    for _ in range(100):
        earthquakes = rng.gamma(0.1, size=paths)
        book = earthquakes + rng.gamma(0.2, size=paths)
        again = earthquakes[bad_paths(book).repeat(redraws)]
        book = np.append(book, again + rng.gamma(0.2, size=len(again)))
        scr = quoted(book, rng.gamma(0.05, size=len(book)), paths, aal).scr
        found.append([(each.value, each.se) for each in scr.values()])

    def exact(shape):
        var = stats.gamma.isf(0.005, shape)
        return np.array([var, shape * stats.gamma.sf(var, shape + 1) / 0.005]) - shape

    value, se = np.moveaxis(found, 2, 0)
    spread = value.std(axis=0, ddof=1)
    assert np.all(np.abs(value.mean(axis=0) - (exact(0.35) - exact(0.3))) < 3 * spread / 10)
    assert np.sqrt((se**2).mean(axis=0)) == pytest.approx(spread, rel=3 / np.sqrt(200))


def test_a_kink_near_the_200_year_loss_is_not_smoothed_over():
    """A layer holds the net loss flat from 20 to 280 years, with or without a tenth more."""
    gross = np.random.default_rng(2).exponential(size=200_000)
    before, after = (each - np.clip(each - 3, 0, 1.1 * np.log(280) - 3) for each in (gross, 1.1 * gross))
    pool = Pool.plain(len(gross))
    scr = Capital(pool, after).rise_from(Capital(pool, before))["var"].estimate()
    assert abs(scr.value - (before.mean() - after.mean())) < 2.5 * scr.se < 0.01


def test_an_integrated_aal_keeps_its_error_where_no_path_has_a_loss():
    aal = Estimate.normal(2, 0.1)
    assert quoted(np.arange(1000.0), np.zeros(1000), 1000, aal).aal == aal


def test_a_known_aal_steadies_the_capital_of_a_risk_that_only_bad_years_hit():
    """The risk loses 1 in a fifth of the years above the book's 100-year loss."""
    rng, paths, found = np.random.default_rng(3), 50_000, []
    for _ in range(100):
        book = rng.exponential(20, paths)
        added = 1.0 * ((book > 20 * np.log(100)) & (rng.random(paths) < 0.2))
        both = (quoted(book, added, paths, aal).scr["var"] for aal in (None, Estimate.normal(0.002, 0)))
        found.append([(each.value, each.se) for each in both])
    value, se = np.moveaxis(found, 2, 0)
    spread, gaps = value.std(axis=0, ddof=1), value[:, 1] - value[:, 0]
    assert abs(gaps.mean()) < 3 * gaps.std() / 10
    assert np.sqrt((se**2).mean(axis=0)) == pytest.approx(spread, rel=3 / np.sqrt(200))
    assert spread[1] < spread[0]


def test_a_pool_gives_each_path_a_weight_of_one_over_its_bad_years():
    own = np.arange(40.0)  # the last two are bad
    pool = Pool.of(np.append(own, [50, 3, 39, 1, 2, 3]), 40)
    assert pool.weight[37:] == pytest.approx([1, 1 / 3, 1, 1 / 3, 0, 1 / 3, 0, 0, 0])
    assert pool.by_path(np.arange(46.0))[37:] == pytest.approx([37, 40, 39])
