"""Weekly and split hours, as people type them, become the strict text that means the same."""

from datetime import datetime

import pytest

from jaxce import InputError
from jaxce.files.cells.hours import read_hours
from jaxce.files.cells.periods import read_periods
from jaxce.files.cells.times import Times

HOURS = Times("h", datetime(2027, 1, 11))

OPEN = {
    "06:00-12:00, 13:00-18:00": [
        *("6-12 & 13-18", "6-12; 13-18", "6-12,13-18", "0600-1200 / 1300-1800"),
        *("6am-noon and 1pm-6pm", "6-18 (lunch 12-13)", "6-18, closed 12-13", "6-18 except 12-13"),
        [[6, 12], [13, 18]],
        ["6-12", "13-18"],
    ],
    "Mon-Fri 06:00-18:00": [
        *("Mon to Fri 6am-6pm", "weekdays 6-18", "6-18 Mon-Fri", "06:00-18:00 (Monday - Friday)"),
        *("6-18, weekdays only", "Mo-Fr: 06.00-18.00", "6-18, closed weekends", "M-F 6-18"),
        *("Mon-Fri 6-18, Sat, Sun closed", "Mon-Fri 6-18 Sat closed Sun closed"),
        "Mon-Fri daily 6-18",
        *("6-18 except Sat and Sun", "Mon, Tue, Wed, Thurs, Fri 6-18", "6-18, Sat/Sun closed"),
    ],
    "Mon-Sat 06:00-18:00": [
        *("6-18 except Sundays", "daily except Sun 6-18", "6-18 Sun closed", "6-18, not on Sunday"),
        *("Closed Sun, Mon-Sat 6-18", "6-18 Mon-Sat closed Sundays", "6-18 Mon-Sat, Sun closed"),
    ],
    "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-12:00": [
        *("weekdays 6-12, 13-18, Sat 7-12", "Mon-Fri 6-12 13-18 Saturday 7-12"),
        *("6-12 & 13-18 Mon-Fri, 7-12 Sat", "Mon-Sat 6-12, 13-18; Sat 7-12"),
        {"Mon-Fri": [[6, 12], [13, 18]], "sat": [7, 12]},
    ],
    "Mon-Fri,Sun 06:00-18:00; Sat 07:00-12:00": ["6-18, Sat 7-12", "6-18 Sat 7-12"],
    "Mon-Sat 06:00-12:00, 13:00-18:00": [
        *("6-18, closed Sundays and 12-13", "6-18, closed 12-13 and Sundays"),
        *("6-18 except Sun + lunch 12-13", "closed Sundays and open 6-12, 13-18 Mon-Sat"),
    ],
    "Mon-Fri 06:00-18:00; Sat 07:00-12:00": [
        "Sun closed, Mon-Fri 6-18 and Sat 7-12",
        "Closed Sundays, open Mon-Fri 6-18 and Sat 7-12",
    ],
    "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-11:00": ["Mon-Fri 6-18, lunch 12-13 & Sat 7-11"],
    "Mon-Fri 06:00-14:00, 13:00-22:00": [
        *("Mon-Fri 6-14, Mon-Fri 13-22", "weekdays 13-22; Mon-Fri 6-14", "Mon-Fri 6-14, 13-22"),
        *("6-14 Mon-Fri and 13-22 Mon-Fri", "Mon-Fri, daily 6-14, 13-22"),
        ["Mon-Fri 6am-2pm", "Mon-Fri 1pm-10pm"],
        {"Mon-Fri": [6, 14], "weekdays": [13, 22]},
    ],
    "06:00-14:00, 13:00-22:00": ["6-14; 13-22", "daily 6-14, daily 13-22", ["6-14", "13-22"]],
    "06:00-14:00, 08:00-22:00": ["6-14, 8-22"],
    "06:00-10:00, 09:00-12:00": ["6-10, 9-12"],
    "Mon-Tue 06:00-14:00; Wed 06:00-14:00, 13:00-22:00; Thu-Fri 13:00-22:00": [
        "Mon-Wed 6-14, Wed-Fri 13-22"
    ],
    "Mon-Fri,Sun 06:00-18:00; Sat 07:00-12:00, 11:00-15:00": ["6-18, Sat 7-12, Sat 11-15"],
    "Mon-Fri,Sun 06:00-14:00; Sat 13:00-22:00": ["6-14, but Sat 13-22"],
    "Mon-Wed,Fri 08:00-17:00; Thu 08:00-20:00": ["Mon-Fri 8-17, Thu 8-20"],
    "Mon-Sat; Sun 06:00-24:00": ["24/7 except Sun 00:00-06:00"],
    "06:00-10:00, 14:00-18:00": ["6-18 except daily 10-14"],
    "Mon-Sat": ["Sun closed", "24/7 except Sundays", "Mon-Sat 24 hours"],
    "Mon,Wed-Fri 22:00-06:00": ["mon, wed-fri 10pm-6am", "Mon & Wed-Fri 22-6"],
    "Mon 06:00-24:00; Tue-Fri; Sat 00:00-12:00": ["Mon 06:00 to Sat 12:00"],
    "Sat 12:00-24:00": ["Saturday noon to midnight"],
    "Mon,Fri-Sun 06:00:30-18:00": ["Fri-Mon 6:00:30-18"],
}
CLOSED = [
    *((typed, ["Sun"]) for typed in ("Sundays", "Sun", "every Sunday", "closed on Sundays")),
    *((typed, ["Sat-Sun"]) for typed in ("weekends", "Sat & Sun", "Saturday, Sunday")),
    *((typed, ["12:00-13:00"]) for typed in ("daily 12:00-13:00", "lunch 12-13", "12-13 daily")),
    ("Fri 18:00 to Mon 06:00", ["Mon 00:00-06:00; Fri 18:00-24:00; Sat-Sun"]),
    ([["Sat 12:00", "Sun 24:00"]], ["Sat 12:00-24:00; Sun"]),
    *((typed, ["Sun 22:00-06:00"]) for typed in ("Sunday nights 22-06", "Sun night 22:00-06:00")),
    *(
        (typed, ["Mon-Sat 12:00-13:00; Sun 00:00-24:00, 12:00-13:00"])
        for typed in (
            "Sundays + lunch 12-13",
            "Sun and 12-13",
            "12-13 & Sun",
            "Sun, daily 12-13",
            "Sun closed and lunch 12-13",
            "12-13 daily and closed Sun",
            "12-13 daily, Sun",
        )
    ),
    (
        "Fri 18:00 to Mon 06:00 and Mon",
        ["Mon 00:00-06:00, 00:00-24:00; Fri 18:00-24:00; Sat-Sun"],
    ),
    *(
        (typed, ["Mon-Fri 12:00-13:00"])
        for typed in ("lunch 12-13 Mon-Fri", "lunch 12-13, Mon-Fri", "12-13 daily (Mon-Fri)")
    ),
    ("Sundays; 100-124", ["Sun", [100, 124]]),
    ("Sundays, 100-124", ["Sun", [100, 124]]),
    ("Sat, Sun and 15 Jan", ["Sat-Sun", [96, 120]]),
    ("Sun, 17 Jan 2027", [[144, 168]]),
    ("2027-01-12 06:00-18:00, Wed 12-14", [[30, 42], "Wed 12:00-14:00"]),
    (["Sundays", [48, 60]], ["Sun", [48, 60]]),
    ("Sat 12:00-24:00; Sun", ["Sat 12:00-24:00; Sun"]),
]


@pytest.mark.parametrize(
    ("typed", "strict"), [(typed, strict) for strict in OPEN for typed in (strict, *OPEN[strict])]
)
def test_opening_hours(typed, strict):
    assert read_hours(HOURS, typed) == strict


@pytest.mark.parametrize(("typed", "periods"), CLOSED)
def test_closures(typed, periods):
    assert read_periods(HOURS, typed) == periods


def test_strict_hours_that_overlap_are_kept_and_questioned():
    typed = "06:00-18:00; Sat 07:00-12:00"
    with pytest.warns(UserWarning, match="write 'Mon-Fri,Sun 06:00-18:00; Sat 07:00-12:00'"):
        assert read_hours(HOURS, typed) == typed


@pytest.mark.parametrize(
    ("typed", "hours", "warning"),
    [
        ("Sat 12:30-5:30", "Sat 12:30-17:30", "was read as 12:30-17:30"),
        ("8-17, lunch 1-2", "08:00-13:00, 14:00-17:00", "was read as 13:00-14:00"),
        ("Mon-Fri 6-6", "Mon-Fri 06:00-18:00", "was read as 06:00-18:00"),
        ("8-12, 1-5", "08:00-12:00, 13:00-17:00", "was read as 13:00-17:00"),
        ("6-12, 6-10", "06:00-12:00, 18:00-22:00", "was read as 18:00-22:00"),
        ("7-11, 10-2", "07:00-11:00, 10:00-14:00", "was read as 10:00-14:00"),
        ("Mon-Fri 1-5", "Mon-Fri 01:00-05:00", "write 13:00-17:00 for the afternoon"),
        ("2-10", [2, 10], "write 14:00-22:00 for the afternoon"),
        ("12:30-5:30", [12.5, 5.5], "write 12:30-17:30"),
        ([7, 5], [7, 5], "write 07:00-17:00"),
    ],
)
def test_hours_on_a_twelve_hour_clock(typed, hours, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read_hours(HOURS, typed) == hours


def test_shifts_that_overlap_stay_in_the_day():
    assert read_hours(HOURS, "6-12, 11-18") == "06:00-12:00, 11:00-18:00"


@pytest.mark.parametrize(
    ("typed", "hours", "other"),
    [
        (
            "Mon-Sat 6-14, Mon-Fri 13-22",
            "Mon-Fri 06:00-14:00, 13:00-22:00; Sat 06:00-14:00",
            "Mon-Fri 13:00-22:00; Sat 06:00-14:00",
        ),
        (
            "6-18, Sat 19-22, Sat 7-12",
            "Mon-Fri,Sun 06:00-18:00; Sat 07:00-12:00, 19:00-22:00",
            "Mon-Fri,Sun 06:00-18:00; Sat 06:00-18:00, 07:00-12:00, 19:00-22:00",
        ),
        (
            "Mon-Sat 8-17, Sat 7-12",
            "Mon-Fri 08:00-17:00; Sat 07:00-12:00",
            "Mon-Fri 08:00-17:00; Sat 07:00-12:00, 08:00-17:00",
        ),
    ],
)
def test_a_shift_for_fewer_days_that_reaches_past_the_usual_one_is_questioned(typed, hours, other):
    with pytest.warns(UserWarning, match=f"or else '{other}'"):
        assert read_hours(HOURS, typed) == hours
    assert [read_hours(HOURS, fix) for fix in (hours, other)] == [hours, other]


def test_strict_shifts_on_the_same_days_add_up_without_question():
    typed = "Mon-Fri 06:00-14:00; Mon-Fri 13:00-22:00"
    assert read_hours(HOURS, typed) == typed


def test_a_closure_over_midnight_is_asked_for_its_day():
    with pytest.raises(InputError, match="Write 'daily 22:00-06:00'"):
        read_periods(HOURS, "22:00-06:00")
    assert read_periods(HOURS, "daily 22:00-06:00") == ["22:00-06:00"]
