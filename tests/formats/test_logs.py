"""Logs of an interconnect, as monitors export them."""

import random

import pytest

from fedrel import InputError
from fedrel.dp_node.network.domain import read_domain
from fedrel.engine.outages.observations import from_outages
from fedrel.formats.logs.events import read_event_history
from fedrel.formats.logs.probes import estimate, read_probe_log
from fedrel.formats.logs.settings import LogSettings
from fedrel.harness import provision
from support import scenarios
from support.brute import close_to
from support.pages import code_blocks

DAY = 86_400
# The observation runs through March 2025, with one outage from 15:30 to 16:00 on the 14th.
ISO = ["2025-03-01T00:00Z", "2025-03-14T15:30Z", "2025-03-14T16:00Z", "2025-03-31T00:00Z"]
EPOCH = [1740787200, 1741966200, 1741968000, 1743379200]
STATES = ["up", "down", "up", "up"]
DOWN = close_to(1800 / (30 * DAY), 1e-6)
MARCH = {"observed_from": "2025-03-01", "observed_until": "2025-03-31"}


def table(header, *columns):
    rows = (";".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, reader=read_event_history, **settings):
        (tmp_path / "log.csv").write_text(text)
        return reader(tmp_path / "log.csv", LogSettings(**settings))[:2]

    return read_text


@pytest.fixture
def measured(read):
    """Returns the unavailability that a log shows."""
    return lambda *log, **settings: read(*log, estimate="measured", **settings)[0].down


@pytest.mark.parametrize(
    "times",
    [
        ISO,
        EPOCH,
        *([time * unit for time in EPOCH] for unit in (10**3, 10**6, 10**9)),
        ["202503010000", "202503141530", "202503141600", "202503310000"],
        ["01.03.2025", "14.03.2025 15:30", "14.03.2025 16:00:00", "31.03.2025 00:00"],
        ["1/3/2025 0:00", "14/3/2025 15:30", "14/3/2025 16:00", "31/3/2025 0:00"],
        ["3/1/25 12:00 AM", "3/14/25 3:30 PM", "3/14/25 4:00 p.m.", "3/31/25 12:00 AM"],
        ["2025/03/01", "2025/03/14 15:30 UTC", "2025/03/14 16:00 GMT", "2025/03/31"],
        ["1 Mar 2025", "14-Mar-2025 15:30", "14/Mar/2025:17:00:00 +0100", "31 March 2025"],
        ["March 1, 2025", "Fri Mar 14 15:30:00 UTC 2025", "Mar 14, 2025 at 4:00 PM", "Mar 31 2025"],
        [ISO[0], "2025-03-14 10:30:00,000 -05:00", "2025-03-14 21:30 UTC+5:30", ISO[3]],
    ],
    ids=lambda times: str(times[1]),
)
@pytest.mark.parametrize("order", [1, -1], ids=["oldest-first", "newest-first"])
def test_spellings_of_time(measured, times, order):
    assert measured(table("time;state", times[::order], STATES[::order])) == DOWN


def test_date_and_time_in_two_columns(measured):
    days, clocks = ["1.3.2025", "14.3.2025", "14.3.2025", "31.3.2025"], [t[11:16] for t in ISO]
    assert measured(table("Day;Time;Status", days, clocks, STATES)) == DOWN
    assert measured(table("date;timestamp;state", days, ISO, STATES)) == DOWN


def test_dates_without_separators_are_not_seconds(read):
    found = read(table("date;state", [20250130, 20250131, 20250201, 20250301], STATES))
    assert found == from_outages(29 * DAY, [DAY], 0.999)


@pytest.mark.parametrize(
    ("times", "choices"),
    [
        (["01/01/2025", "01/02/2025", "01/03/2025", "01/05/2025"], {"mdy": 1 / 4, "dmy": 28 / 120}),
        ([45700, 45701, 45701.5, 45702], {"spreadsheet": 1 / 4, "seconds": 1 / 4}),
    ],
)
def test_an_ambiguous_time_needs_a_setting(measured, times, choices):
    text = table("time;state", times, STATES)
    with pytest.raises(InputError, match=r"line \d: the time .* set .*time_format") as caught:
        measured(text)
    for choice, share in choices.items():
        assert choice in str(caught.value)
        assert measured(text, time_format=choice) == close_to(share, 1e-9)


@pytest.mark.parametrize(
    ("heading", "up", "down"),
    [
        ("state", "up(1)", "lowerLayerDown(7)"),
        ("event", "IF-MIB::linkUp", "IF-MIB::linkDown"),
        ("status", "INTEGER: established(6)", "Idle (Admin)"),
        ("event", "bgpEstablished", "bgpBackwardTransition"),
        ("ifOperStatus", "1", "2"),
        ("bgpPeerState", "6", "1"),
        ("probe_success", "1.0", "0"),
    ],
)
def test_spellings_of_state(measured, heading, up, down):
    assert measured(table(f"time;{heading}", ISO, [up, down, up, up])) == DOWN


def test_states_and_columns_of_ones_own(measured):
    text = table("When;Value", ISO, [6, 1, 6, 6])
    with pytest.raises(InputError, match="name yours in the setting columns"):
        measured(text)
    columns = {"time": "When", "state": "Value"}
    with pytest.raises(InputError, match=r"line 2: the state '6' .* in up_states"):
        measured(text, columns=columns)
    assert measured(text, columns=columns, up_states=[6]) == DOWN


def test_further_columns_that_look_like_known_ones_do_not_displace_them(measured):
    text = table("time;ts;state;ifOperStatus;from;to", ISO, "abcd", STATES, "1111", "abcd", "abcd")
    assert measured(text) == DOWN


@pytest.mark.parametrize("reader", [read_event_history, read_probe_log])
@pytest.mark.parametrize("heading", ["peer", "ifName", "Neighbor IP"])
def test_several_peers_are_never_merged(read, reader, heading):
    times = [*ISO[:2], "2025-03-14T15:31Z", *ISO[2:]]
    text = table(f"time;{heading};state", times, "AABAA", ["up", "down", "up", "up", "up"])
    with pytest.raises(InputError, match=f'filter = {{ "{heading}" = "A" }}'):
        read(text, reader)
    with pytest.raises(InputError, match="the values are 'A', 'B'"):
        read(text, reader, filter={heading: "C"})
    with pytest.raises(InputError, match="no column 'router'"):
        read(text, reader, filter={"router": "A"})
    assert read(text, reader, filter={heading: "a"}) == read(
        table("time;state", ISO, STATES), reader
    )


@pytest.mark.parametrize(
    "text",
    [
        f"start,end\n{ISO[1]},{ISO[2]}\n",
        f"Ticket,Started,Resolved,Status\n7,{ISO[1]},{ISO[2]},closed\n",
        f"start,end\n2025-03-14T15:40Z,{ISO[2]}\n{ISO[1]},2025-03-14T15:50Z\n",
        f"start,Duration (min)\n{ISO[1]},30\n",
        f"start,duration\n{ISO[1]},0:30:00\n",
        f"start,duration\n{ISO[1]},0.5 h\n",
        "start,end\n2025-02-28T23:00Z,2025-03-01T00:30Z\n2024-01-01,2024-01-02\n",
        "start,end\n2025-03-30T23:30Z,\n",
    ],
)
def test_a_list_of_outages(read, text):
    with pytest.raises(InputError, match="set observed_from and observed_until"):
        read(text)
    assert read(text, **MARCH) == from_outages(30 * DAY - 1800, [1800], 0.999)


def test_a_history_can_be_extended_and_cut_by_the_settings(measured):
    assert measured(table("time;state", ISO[1:3], STATES[1:3]), **MARCH) == DOWN
    assert measured(table("time;state", ISO, STATES), observed_from=ISO[2]) == 0


@pytest.mark.parametrize("text", ["time,state\n0,up\n36000000,up\n", "start,end\n"])
def test_a_history_without_an_outage_needs_a_repair_time(read, text):
    period = {"observed_from": "1970-01-01", "observed_until": "1971-02-21T16:00Z"}
    with pytest.raises(InputError, match="set repair_minutes"):
        read(text, **period)
    lower, upper = read(text, confidence=0.95, repair_minutes=60, **period)
    assert (lower.down, upper.down) == (pytest.approx(3.689e-4, rel=1e-3), 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,state\n5,up\n4,down\n6,up\n", "line 3: the time is earlier"),
        ("time,state\n13/01/2025,up\n01/14/2025,up\n", "line 3: the time '01/14/2025' is not a"),
        ("time,state\nMar 14 15:30:00,up\n", "line 2: .* needs a day, a month and a year"),
        ("time,state\n2025-03-14 15:30 CET,up\n", "line 2: .* UTC or an offset"),
        ("time,state\n1740787200,up\n1741966200000,up\n", "line 3: .* another unit"),
        ("time,state\n1.74079E+12,up\n", "line 2: .* rounded by a spreadsheet"),
        ("time,state\n1,sideways\n", "line 2: the state 'sideways' is neither up nor down"),
        ("time,ifOperStatus\n1,4\n", "line 2: the state '4' is neither"),
        ("time,state\n", "no rows"),
        ("state\nup\n", "no column has the time"),
        (f"time,state\n{ISO[0]},down\n", "no time up"),
        (f"start,end\n{ISO[2]},{ISO[1]}\n", "line 2: the outage ends before it starts"),
        (f"start,end\n{ISO[0]},\n{ISO[1]},{ISO[2]}\n", "line 2: the outage has no end"),
        (f"start,duration\n{ISO[1]},30\n", "line 2: the duration '30' needs a unit"),
    ],
)
def test_history_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, repair_minutes=60, **MARCH)


def test_the_documented_event_history(read):
    text = code_blocks("docs/formats.md", "csv")[2]
    assert read(text) == from_outages(90 * DAY - 900, [900], 0.999)
    assert [round(read(text, repair_minutes=m)[0].up, 4) for m in (None, 15)] == [0.7379, 0.9988]


def test_the_documented_probe_log(measured):
    assert measured(code_blocks("docs/formats.md", "csv")[1], read_probe_log) == 0.5


def test_probes_without_a_repair_time_keep_their_confidence():
    """Most outages are blips, and one in twenty lasts for hours. Probes come every five minutes."""
    rng, misses, truth = random.Random(0), 0, 0.55 / (0.55 + 48)
    for _ in range(300):
        states = []
        while len(states) < 3000:
            states += [True] * round(12 * rng.expovariate(1 / 48))
            states += [False] * (1 if rng.random() < 0.95 else round(12 * rng.expovariate(1 / 9.4)))
        lower, upper = estimate(states[:3000], [300.0] * 2999, LogSettings(), None)
        misses += not upper.down <= truth <= lower.down
    assert misses <= 1


@pytest.mark.parametrize(
    "text",
    [
        "from,to,state\n2025-03-01,2025-03-14 15:30,UP\n2025-03-14 15:30,2025-03-14 16:00,DOWN",
        "Time,Recovery time,Status\n2025-03-14 03:30:00 PM,2025-03-14 04:00:00 PM,RESOLVED",
        "Time,Status,Duration\n2025-03-14 15:30,RESOLVED,20m\n2025-03-20 10:00,OK,9m 60s",
        "time,state,duration\n2025-03-14 15:30,down,13d\n2025-03-14 16:00,up,30m",
        "start,end\n2025-03-14 15:30,2025-03-14 15:45\n2025-03-30 23:45,NULL",
        "time,state,before\n2025-03-14 15:30,down,up\n2025-03-14 16:00,up,down",
        "start,duration\n2025-03-14 15:30,0 hours 30 mins",
    ],
)
def test_lists_of_periods_and_of_alarms(measured, text):
    assert measured(text, **MARCH) == DOWN


def test_rows_that_all_say_up_need_a_decision(measured):
    text = "start,end,status\n2025-03-14 15:30,2025-03-14 16:00,ok"
    with pytest.raises(InputError, match="may be periods up, or outages"):
        measured(text, **MARCH)
    assert measured(text, up_states=[], **MARCH) == DOWN
    assert measured(text, up_states=["ok"], **MARCH) == 0


def test_a_period_in_an_unknown_state_is_no_outage_by_default(measured):
    with pytest.raises(InputError, match="'oben' is neither up nor down"):
        measured("start,end,state\n2025-03-01,2025-03-02,oben\n2025-03-02,2025-03-03,down", **MARCH)


def test_an_snmp_state_may_be_listed_by_its_number(measured):
    states = ["up(1)", "down(2)", "up(1)", "up(1)"]
    assert measured(table("time;state", ISO, states), up_states=[1]) == DOWN


def test_series_under_any_heading_are_not_mixed(measured):
    rows = [
        f"{name};{60 * k + shift};{int(name == 'b' or k > 0)};{k % 3} ms"
        for name, shift in (("a", 0), ("b", 30))
        for k in range(4)
    ]
    text = "\n".join(["Legend;time;state;rtt", *rows])
    with pytest.raises(InputError, match="'Legend' has several values"):
        measured(text, read_probe_log)
    assert measured(text, read_probe_log, filter={"legend": "a"}) == 0.25


def test_probes_are_weighed_by_time(read, measured):
    """The monitor probes every ten minutes, and every ten seconds through a two-hour outage."""
    times = [*range(0, DAY, 600), *range(DAY, DAY + 7200, 10), *range(DAY + 7200, 10 * DAY, 600)]
    states = ["lost" if DAY <= time < DAY + 7200 else "ok" for time in times]
    text = table("time;state", times[::-1], states[::-1])
    assert measured(text, read_probe_log) == close_to(7200 / (10 * DAY), 0.05)
    lower, upper = read(text, read_probe_log, repair_minutes=120)
    assert upper.down < 7200 / (10 * DAY) < lower.down < 0.15


def test_time_in_which_the_monitor_was_off_is_not_counted_as_up(measured, caplog):
    times = [*range(0, 3000, 60), *range(100 * DAY, 100 * DAY + 3000, 60)]
    states = ["lost"] * 10 + ["ok"] * 90
    assert measured(table("time;state", times, states), read_probe_log) == close_to(0.1, 0.1)
    assert "long gaps" in caplog.text


def test_a_repair_time_bounds_an_outage_that_dense_probes_have_not_seen(read, caplog):
    text = table("time;state", range(0, DAY, 60), ["ok"] * 1440)
    assert read(text, read_probe_log)[0].down > 0.8
    assert "repair_minutes is not set" in caplog.text
    assert 0.2 < read(text, read_probe_log, repair_minutes=60)[0].down < 0.3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("time;state", ["first", "second"], ["ok"] * 2), "'first' is not a date"),
        (table("time;state", ["01/03/2026 00:00", "01/03/2026 00:01"], ["ok"] * 2), "time_format"),
        (table("time;state", ["2026-03-01"] * 4, ["ok"] * 4), "same time as another"),
        (table("state", ["ok"] * 4), "no column has the time"),
    ],
)
def test_the_times_of_probes_are_never_dropped(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, read_probe_log, repair_minutes=60)


def test_a_config_takes_the_settings_and_a_measured_figure_has_no_doubt(tmp_path):
    log = {"events": "log.csv", "estimate": "measured", "filter": {"peer": 7}} | MARCH
    settings = {"alpha": scenarios.alphas_interconnects(log)}
    config = provision(scenarios.triangle(), tmp_path, settings=settings)["alpha"]
    config.write_text(config.read_text().replace('"2025-03-01"', "2025-03-01"))
    config.with_name("log.csv").write_text(f"peer,start,end\n7,{ISO[1]},{ISO[2]}\n8,{ISO[0]},\n")
    found = read_domain(config).interconnects[0].availability
    assert (found.lower.down, found.upper.down, found.miss_probability) == (DOWN, DOWN, 0)
