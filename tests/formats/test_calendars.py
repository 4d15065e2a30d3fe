"""Checks the readers of planned works."""

import re
from datetime import UTC, datetime
from email.message import EmailMessage

import pytest

import fedrel

NETWORK = fedrel.Network(
    [("a", "b", 0.9), ("b", "c", 0.9)], link_ids=["K1", "K2"], risks=[("duct", 0.9, [0, 1])]
)
NIGHT = datetime(2027, 3, 14, 22, tzinfo=UTC), datetime(2027, 3, 15, 4, tzinfo=UTC)


def read(tmp_path, text, name="works.csv", **settings):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return fedrel.read_calendar(tmp_path / name, NETWORK, **settings)


def notice(*lines, times=("DTSTART:20270314T220000Z", "DTEND:20270315T040000Z"), uid="1"):
    fields = [f"UID:{uid}", "X-MAINTNOTE-MAINTENANCE-ID:PW-1", *times, *lines]
    event = ["BEGIN:VEVENT", *fields, "END:VEVENT"]
    return "\r\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *event, "END:VCALENDAR", ""])


K1 = "X-MAINTNOTE-OBJECT-ID:K1"


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("link,start,end\nK1,2027-03-14 22:00Z,2027-03-15T05:00+01:00", {}),
        ("Circuit ID;Start (UTC);Duration (h)\nK1;14.03.2027 22:00;6,0", {}),
        ("date,start,end,element\n3/14/2027,11:00 PM,5:00 AM,K1", {"time_zone": "Europe/Rome"}),
        ("link,start,duration,time zone\nK1,2027-03-14 18:00,6h,America/New_York", {}),
        ("link,start,end,status\nK1,2027-03-14 22:00,2027-03-15 04:00,\nK2,tbd,,Cancelled", {}),
        (notice(K1), {}),
        (notice(K1).replace("\r\n", "  \n"), {}),
        (notice(K1, times=("DTSTART;TZID=Europe/Berlin:20270314T230000", "DURATION:PT6H")), {}),
        (notice(K1, "X-MAINTNOTE-OBJECT-ID;X-MAINTNOTE-OBJECT-IMPACT=NO-IMPACT:K2"), {}),
        (notice(K1, "X-MAINTNOTE-OBJECT-ID:theirs"), {"unknown_objects": "skip"}),
    ],
)
def test_one_work_as_people_write_it(tmp_path, text, settings):
    (work,) = read(tmp_path, text, **settings)
    assert (work.start, work.end, work.links) == (*NIGHT, ("K1",))


def test_each_kind_of_element_can_be_named(tmp_path):
    rows = "element,source,target,start,duration\nduct;c,b,a,2027-03-14 22:00Z,1h"
    (work,) = read(tmp_path, rows)
    assert (work.links, work.nodes, work.risks) == ((("b", "a"),), ("c",), ("duct",))
    assert read(tmp_path, "link,start,end\n") == []


def test_a_later_notice_replaces_an_earlier_one_in_any_file(tmp_path):
    moved = ("DTSTART:20270320T000000Z", "DTEND:20270320T010000Z")
    mail = EmailMessage()
    mail.set_content("Dear customer")
    mail.add_attachment(notice(K1, "SEQUENCE:2", times=moved), subtype="calendar")
    (tmp_path / "a.eml").write_bytes(bytes(mail))
    (tmp_path / "b.ics").write_text(notice(K1, "SEQUENCE:1"))
    assert [work.start.day for work in fedrel.read_calendar(tmp_path, NETWORK)] == [20]
    (tmp_path / "c.ics").write_text(notice("SEQUENCE:3", "X-MAINTNOTE-STATUS:CANCELLED"))
    assert fedrel.read_calendar(tmp_path, NETWORK) == []


def test_an_hour_that_the_clocks_repeat_is_read_at_its_widest(tmp_path):
    text = "link,start,end\nK1,2027-10-31 02:15,2027-10-31 02:45"
    (work,) = read(tmp_path, text, time_zone="Europe/Berlin")
    assert (work.end - work.start).total_seconds() == 5400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link,start,end\nK9,2027-03-14 22:00Z,2027-03-15 04:00Z", "line 2: the network has no"),
        ("link,start,end\nK1,2027-03-14 22:00Z,2027-03-14 04:00Z", "does not end after"),
        ("link,start,end\nK1,2027-03-14 22:00Z,", "has no end"),
        ("link,start,end\nK1,2027-03-14 22:00Z,2027-03-15 04:00", "names no zone, and others do"),
        ("link,start,end\nK1,03/04/2027 01:00,03/04/2027 02:00", "day and month in doubt"),
        ("link,start,duration,repeats\nK1,2027-03-14 22:00Z,1h,weekly", "'repeats' is not read"),
        ("link,start,duration,status\nK1,2027-03-14 22:00Z,1h,maybe", "status 'maybe'"),
        ("ticket,start,duration\n7,2027-03-14 22:00Z,1h", "no column says what is down"),
        (notice(K1, "RRULE:FREQ=WEEKLY"), "event 1: the event repeats"),
        (notice(), "no X-MAINTNOTE-OBJECT-ID"),
        (notice(K1, times=("DTSTART;TZID=Mars:20270314T230000", "DURATION:PT6H")), "'Mars'"),
        (notice(K1)[:-30], "cut short"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        read(tmp_path, text)
