"""Each way of typing a number, a time, daily hours or a closure gives its value, or is refused."""

import contextlib
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxce import InputError
from jaxce.files.cells.hours import read_hours
from jaxce.files.cells.numerals import Numerals
from jaxce.files.cells.periods import read_periods
from jaxce.files.cells.times import Times
from jaxce.files.cells.weekly.strict import is_strict
from jaxce.validation import exact

HOURS = Times("h", datetime(2027, 1, 11))


@pytest.mark.parametrize(
    ("text", "separator", "others", "large", "value"),
    [
        ("55,000", ",", [], True, 55000),
        ("55,000", None, [], True, 55000),
        ("55.000", ";", ["6,4"], True, 55000),
        ("55,000", ";", ["6,4"], True, 55),
        ("55\u202f000,5", ";", [], True, 55000.5),
        ("55'000", ";", [], True, 55000),
        ("1.234.567", ";", [], True, 1234567),
        ("1,23,456.5", ",", [], True, 123456.5),
        ("5.5E+04", ",", [], True, 55000),
        ("1,125", ";", [], False, 1.125),
        ("1.125", "\t", [], False, 1.125),
        ("1.125", ";", ["6.4"], False, 1.125),
        ("0.125", ";", [], False, 0.125),
        ("1.234", ";", [], False, None),
        ("1.234", ";", ["6,4"], False, None),
        ("1,234", ",", [], False, None),
        ("55.000", ";", [], True, None),
        ("55.000", ";", ["6.4"], True, None),
        ("55.000", "\t", [], True, None),
        ("55,000", ",", ["6.4", "6,4"], True, None),
    ],
)
def test_decimal_marks_and_thousands(text, separator, others, large, value):
    numerals = Numerals.learn([text, *others], separator)
    if value is None:
        with pytest.raises(InputError, match="could mean"):
            numerals.read(text, large)
    else:
        assert numerals.read(text, large) == value


@pytest.mark.parametrize(
    "typed",
    [
        *("6.4", "6,4", "6:24", "06:24:00", "6:24:00 AM", "6h24", "6 h 24 min", "384 min", "6.4h"),
        *(time(6, 24), timedelta(minutes=384)),
    ],
)
def test_durations(typed):
    assert HOURS.duration(typed) == 6.4


@given(st.integers(0, 400_000), st.sampled_from([("s", 1), ("min", 60), ("h", 3600), ("d", 86400)]))
@settings(derandomize=True, deadline=None)
def test_clock_durations_stay_exact_in_every_unit(seconds, unit):
    typed = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    assert exact(Times(unit[0], None).duration(typed)) == Fraction(seconds, unit[1])


def test_two_part_times_in_minutes_need_a_heading():
    with pytest.raises(InputError, match=r"write 6:24:00 for hours and 0:06:24 for minutes"):
        Times("min", None).duration("6:24")
    assert Times("min", None, unit="h:mm").duration("6:24") == 384
    assert Times("min", None, unit="m:ss").duration("6:24") == 6.4
    with pytest.warns(UserWarning, match="read as 384 minutes"):
        assert Times("min", None).duration(time(6, 24)) == 384


@pytest.mark.parametrize(
    "typed",
    [
        *("2027-01-20 18:00", "2027-01-20T18:00:00", "20.01.2027 18:00", "20/1/27 18:00"),
        *("1/20/2027 6:00 PM", "20 Jan 2027 18:00", "Wed, January 20, 2027 18:00", "234", "9d 18h"),
        *("20 Jan 18:00", "Jan 20 6pm", "Wed 20 Jan 1800", "20th of January at 6 p.m."),
        *("20/1 18:00", "20.1. 18.00", "20.01 18:00", "20-Jan 18h", "18:00 20 Jan", "20-01 18:00"),
        *("20 Jan 2027 1800", "2027-01-20 18.00", "20Jan27 1800 hrs", "20 Jan (Wed) 18:00"),
        *("20270120T1800", "20. Januar 2027 18:00", "by 20 Jan 6pm", "6pm Wed 20 Jan"),
        datetime(2027, 1, 20, 18),
    ],
)
def test_moments(typed):
    assert HOURS.moment(typed) == 234


def test_a_date_with_no_year_is_near_start():
    december = Times("d", datetime(2026, 12, 30))
    assert [december.moment(day) for day in ("31 Dec", "2 Jan", "20270102")] == [1, 3, 3]
    with pytest.raises(InputError, match="before start"):
        december.moment("20 Dec")
    with pytest.raises(InputError, match="has no start"):
        Times("h", None).moment("15 Jan")


@pytest.mark.parametrize(
    "typed", ["2027-01-12T10:00:00+10:00", datetime.fromisoformat("2027-01-11T19:00-05:00")]
)
def test_another_time_zone_is_converted_with_a_warning(typed):
    times = Times("h", datetime(2027, 1, 11, tzinfo=UTC))
    with pytest.warns(UserWarning, match=r"UTC offset .* read as 2027-01-12T00:00:00\+00:00"):
        assert times.moment(typed) == 24
    assert times.moment("2027-01-12T00:00:00+00:00") == 24


def test_a_closure_over_a_change_of_the_clocks_is_questioned():
    times = Times("h", datetime.fromisoformat("2027-03-27T00:00+01:00"))
    with pytest.warns(UserWarning, match="UTC offset"):
        periods = read_periods(times, "2027-03-27T22:00+01:00 to 2027-03-28T06:00+02:00")
    assert periods == [[22, 29]]


@pytest.mark.parametrize(
    ("typed", "hours"),
    [
        ("6-18", [6, 18]),
        ("06:00 \u2013 18:30", [6, 18.5]),
        ("0600-1800", [6, 18]),
        ("6am to 6pm", [6, 18]),
        ("6,5-24:00", [6.5, 24]),
        ("22-6", [22, 6]),
        ([time(6), "18:00"], [6, 18]),
        ("24/7", None),
        ("06.30-18.00", [6.5, 18]),
        ("6 a.m. until noon", [6, 12]),
        ("daily 6-18", [6, 18]),
        ("1-5pm", [13, 17]),
        ("Mon-Sun 24h", None),
        ([[6, 18]], [6, 18]),
    ],
)
def test_daily_hours(typed, hours):
    assert read_hours(HOURS, typed) == hours


@pytest.mark.parametrize(
    ("typed", "periods"),
    [
        ("100-124; 200-210", [[100, 124], [200, 210]]),
        ("100-124, 200-210", [[100, 124], [200, 210]]),
        ("100-124,200-210", [[100, 124], [200, 210]]),
        ("100-124 200-210", [[100, 124], [200, 210]]),
        ("[[100, 124], [200, 210]]", [[100, 124], [200, 210]]),
        ("100,5 to 124,5", [[100.5, 124.5]]),
        ("2027-01-12", [[24, 48]]),
        ("2027-01-12, 2027-01-14", [[24, 48], [72, 96]]),
        ("Jan 12, 2027", [[24, 48]]),
        (date(2027, 1, 12), [[24, 48]]),
        ("2027-01-12 06:00-18:00", [[30, 42]]),
        ("2027-01-12 06:00:00-18:00", [[30, 42]]),
        ("2027-01-12 22:00 to 06:00", [[46, 54]]),
        ("2027-01-12 06:00 - 2027-01-13 24:00", [[30, 72]]),
        ("2027-01-12T06:00/2027-01-13T06:00", [[30, 54]]),
        ("2027-01-01 to 2027-01-11 06:00", [[0, 6]]),
        ("15/01", [[96, 120]]),
        ("12/01/2027 06:00 - 14/01/2027 06:00", [[30, 78]]),
        ("2-3 d", [[48, 72]]),
        ("12 Jan and 14 Jan", [[24, 48], [72, 96]]),
        ("12 Jan 6am-6pm", [[30, 42]]),
        ("Tue 12 Jan 0600-1800", [[30, 42]]),
        ("from 12 Jan 06:00 until 13 Jan noon", [[30, 60]]),
        ("12 Jan 06:00 - 13 Jan 06:00, Jan 15, 2027", [[30, 54], [96, 120]]),
        ("until 12 Jan 06:00", [[0, 30]]),
    ],
)
def test_periods(typed, periods):
    assert read_periods(HOURS, typed) == periods


@pytest.mark.parametrize(
    ("read", "typed", "value", "message"),
    [
        (read_hours, "8-5", [8, 5], "write 08:00-17:00"),
        (read_periods, "2027-01-12 to 2027-01-14", [[24, 72]], "ends as 2027-01-14 begins"),
        (read_periods, "12:00-13:00", [[12, 13]], "counted once.* write 'daily 12:00-13:00'"),
        (read_periods, "12-13", [[12, 13]], "counted once"),
        (read_periods, "12-14 Jan", [[24, 72]], "ends as 2027-01-14 begins"),
        (read_periods, "Jan 12-14", [[24, 72]], "ends as 2027-01-14 begins"),
        (read_periods, "15 Jan 18", [[0, 0]], "over before start"),
        (Times.moment, "Fri 18:00", 114, "read as 2027-01-15 18:00"),
        (Times.moment, "Mon 20 Jan", 216, "which is a Wed"),
        (read_hours, "Mon-Fri 8-5", "Mon-Fri 08:00-17:00", "read as 08:00-17:00"),
        (read_hours, "8-12, 1-5", "08:00-12:00, 13:00-17:00", "read as 13:00-17:00"),
        (read_periods, [date(2027, 1, 11), date(2027, 1, 13)], [[0, 24], [48, 72]], "separate"),
    ],
)
def test_doubtful_readings_are_announced(read, typed, value, message):
    with pytest.warns(UserWarning, match=message):
        assert read(HOURS, typed) == value


@pytest.mark.parametrize(
    ("read", "typed", "message"),
    [
        (Times.duration, "-6:24", "negative"),
        (Times.duration, "6:75", "as a time"),
        (Times.duration, "6 km", "not a number"),
        (Times.duration, "1e999", "too long"),
        (Times.duration, date(2027, 4, 6), "a date, not a duration"),
        (Times.moment, "03/02/2027", "write 2027-02-03 or 2027-03-02"),
        (Times.moment, "2027-02-30", "is no date"),
        (Times.moment, "2026-01-20", "before start"),
        (Times.moment, "46407", "code for a date"),
        (Times.moment, "2027-01-20T06:00Z", "time zone"),
        (read_hours, date(2027, 6, 18), "type them as 06:00-18:00"),
        (read_hours, "18-Jun", "as in 06:00-18:00"),
        (read_hours, "6.30-18", "write 6:30"),
        (read_hours, "6-18 except 15 Jan", "any dates in closed"),
        (read_periods, "100", "as a period"),
        (read_periods, "from 15 Jan", "as a period"),
        (read_periods, "harvest", "as a period"),
        (read_periods, "12pm-1pm", "daily 12pm-1pm"),
        (read_hours, "closed", "no hours open"),
        (Times.duration, "380 km", "the time that it takes"),
        (Times.moment, "mid January", "write a date"),
        (Times.moment, "3/2 18:00", "write 2027-02-03 18:00 or 2027-03-02 18:00"),
    ],
)
def test_refusals(read, typed, message):
    with pytest.raises(InputError, match=message):
        read(HOURS, typed)


PIECES = [*"0169:.,-/; hTe[]²", "24", "000", "2027-01-12", "9999-12-31", "06:00", " to ", "pm"]
PIECES += ["Mon", "Sun ", " Jan", "6-18", "closed ", " except ", "daily "]


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
@settings(derandomize=True, deadline=None, max_examples=500)
def test_any_text_is_read_as_numbers_or_refused(text):
    for read in (Times.duration, Times.moment, read_hours, read_periods):
        with contextlib.suppress(InputError):
            value = read(HOURS, text)
            for part in value if isinstance(value, list) else [value]:
                assert is_strict(part) if isinstance(part, str) else "'" not in repr(part)
