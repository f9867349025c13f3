from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import nqueue as nq
from nqueue.planning.roster_file import read_roster

HOURS = np.arange(24)
ALL_DAY = 6 + 4 * np.sin(2 * np.pi * HOURS / 24)
OFFICE = np.where((HOURS >= 8) & (HOURS < 17), 12.0, 0.0)

pytestmark = pytest.mark.usefixtures("short_simulations")


def made_up(weekday, weekend=None, days=28, cv=0.0):
    rng, dates = np.random.default_rng(1), pd.date_range("2024-01-01", periods=days)
    rates = np.where(
        (dates.day_of_week < 5)[:, None], weekday, weekday if weekend is None else weekend
    )
    factors = rng.gamma(cv**-2, cv**2, (days, 1)) if cv else 1
    return nq.ArrivalLog.from_counts(pd.DataFrame(rng.poisson(rates * factors), dates))


def plan(log, **options):
    return nq.plan(log, "30min", "80%/10min", **options)


def test_days_that_are_alike_share_a_roster_round_the_clock():
    (name, day), *others = plan(made_up(ALL_DAY)).days.items()
    assert (name, others, day.staffing.hours) == ("all", [], None)
    assert day.staffing.misses.empty
    truth = nq.staff(nq.Queue(nq.Sinusoid(6, 4, 24, peak=6.5), nq.Exponential(0.5)), "80%/10min")
    assert abs(day.staffing.table["servers"] - truth.table["servers"]).max() <= 1


def test_weekends_that_differ_get_their_own_hours_and_roster():
    log = made_up(ALL_DAY, OFFICE)
    result = plan(log)
    hours = {name: day.staffing.hours for name, day in result.days.items()}
    assert hours == {"weekdays": None, "weekends": (8, 17)}
    assert sum("planned apart" in note for note in result.notes) == 1
    assert sum(day.log.total for day in result.days.values()) == log.total
    assert list(plan(log, days="all").days) == ["all"]


def test_a_night_belongs_to_the_day_on_which_it_begins():
    result = plan(made_up(np.roll(OFFICE, 12)), days="fri")
    day = result.days["fri"]
    assert day.staffing.hours == (20, 29)
    assert result.to_frame()["start"].tolist()[3:5] == ["23:00", "00:00"]
    assert result.to_frame()["arrival_rate"].mean() == pytest.approx(12, rel=0.15)


def test_what_is_left_out_is_counted():
    log = made_up(ALL_DAY)
    result = plan(log, hours="8-12", days="mon-thu")
    outside = log.total - log.counts.loc[:, 8:11].to_numpy().sum()
    assert f"Left out: {outside:,} arrivals outside 08:00 to 12:00." in result.notes
    assert any("on other days" in note for note in result.notes)
    assert list(result.days) == ["mon,tue,wed,thu"]


def test_the_day_factor_is_estimated_and_keeps_the_promise_on_held_out_days():
    day = plan(made_up(5 * OFFICE, days=450, cv=0.2), days="all").days["all"]
    assert day.staffing.day_cv == pytest.approx(0.2, abs=0.02)
    without, with_factor = (held.replay for held in day.held_out.values())
    assert list(with_factor.by_day.index) == list(day.log.counts.index[300:])
    assert without.achieved > without.promised + 2 * without.stderr
    assert abs(with_factor.achieved - with_factor.promised) < 3 * with_factor.stderr


def test_held_out_days_play_no_part_in_the_roster_that_they_test():
    log = made_up(OFFICE, days=9)
    busier = nq.ArrivalLog.from_counts(log.counts.mul([1] * 6 + [2] * 3, axis=0))
    usual, surprised = (plan(each, days="all").days["all"].held_out for each in (log, busier))
    for name, held in usual.items():
        pd.testing.assert_frame_equal(held.staffing.table, surprised[name].staffing.table)
        assert surprised[name].replay.achieved > held.replay.achieved
    assert plan(made_up(OFFICE, days=8)).days["all"].held_out == {}


@pytest.mark.parametrize("weekend", [OFFICE, np.roll(OFFICE, 12) / 2])
def test_the_table_reads_back_as_an_existing_roster(weekend, tmp_path):
    log = made_up(ALL_DAY * (weekend is OFFICE) + weekend * 3, weekend)
    plan(log).to_frame().to_csv(tmp_path / "staffing.csv", index=False)
    result = plan(log, roster=tmp_path / "staffing.csv")
    assert len(result.days) == 2
    for day in result.days.values():
        existing = day.alternatives["Existing roster"].table
        pd.testing.assert_frame_equal(existing, day.staffing.table, atol=1e-5)


def test_threads_change_nothing():
    log = made_up(OFFICE, days=12, cv=0.3)
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(plan(log, executor=pool).to_frame(), plan(log).to_frame())


def test_shifts_add_up_and_may_pass_midnight(tmp_path):
    path = tmp_path / "shifts.csv"
    path.write_text(
        "Start;End;Staff;Café\n6:00;22:00;3;é\n22:00;6:00;1\n\n9:30 am;17;2\n", "cp1252"
    )
    roster = read_roster(path).on({0, 1}, None)
    assert roster([0, 6, 9.4, 9.5, 17, 23]).tolist() == [1, 3, 3, 5, 3, 1]
    starts_only = read_roster(pd.DataFrame({"start": [8, 20], "servers": [4, 2]}))
    assert starts_only.on({5}, (18, 33))([19, 21, 31, 32.5]).tolist() == [4, 2, 2, 4]


@pytest.mark.parametrize(
    ("roster", "message"),
    [
        ({"when": [8], "servers": [1]}, "needs columns named start and servers"),
        ({"start": [8, 9], "servers": [1, 2.5]}, "row 3 .* whole number"),
        ({"start": ["noon"], "servers": [1]}, "row 2 .* not a time of day"),
        ({"start": [8], "end": [12], "servers": [1]}, "no row for 12:00"),
        ({"days": ["mon", "tue"], "start": [8, 8], "servers": [1, 2]}, "not the same on"),
    ],
)
def test_an_unclear_roster_is_refused(roster, message):
    with pytest.raises(ValueError, match=message):
        plan(made_up(OFFICE), roster=pd.DataFrame(roster))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": "90s"}, "whole minutes"),
        ({"patience": "5"}, "with a unit"),
        ({"service_cv": 42}, "standard deviation over the mean"),
        ({"shift_end": "never"}, "shift_end"),
        ({"days": "holidays"}, "not a day of the week"),
        ({"hours": "1-5"}, "no arrivals on those days in those hours"),
        ({"day_cv": "lots"}, "must be a number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        plan(made_up(OFFICE), **options)
