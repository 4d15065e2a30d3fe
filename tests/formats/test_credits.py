"""Checks the reader of service credits."""

import re

import openpyxl
import pytest

import fedrel


def read(tmp_path, text):
    (tmp_path / "credits.csv").write_text(text, encoding="utf-8")
    return fedrel.read_credits(tmp_path / "credits.csv")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("below,credit\n0.99,25\n9.995E-01,10\n", ""),
        ("SLA 2026\n\nBelow (%);Credit (%)\n99,95;10\n99;25,0\n", "%"),
        ("Monthly Uptime Percentage,Service Credit\n< 99.95%,10%\nLess than 99%,25 %\n", "%"),
        ("availability\tpenalty\n99.95%\t€10\n99%\t25 EUR\n", "EUR"),
        ("below,Credit (USD)\n99.95%,10\n99%,25\n", "USD"),
    ],
)
def test_tables_as_people_write_them(tmp_path, text, unit):
    credits = read(tmp_path, text)
    assert credits.tiers == (((0.9995, 0.0005), 10), ((0.99, 0.01), 25))
    assert credits.unit == unit


def test_a_workbook_with_cells_in_percent(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Below", "Credit"], [0.999, 0.1]):
        book.active.append(row)
    for cell in book.active[2]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "sla.xlsx")
    credits = fedrel.read_credits(tmp_path / "sla.xlsx")
    assert (credits.tiers, credits.unit) == ((((0.999, 0.001), 10),), "%")


def test_a_column_that_is_not_read_is_named(tmp_path, caplog):
    read(tmp_path, "below,credit,cap\n99%,10,500\n")
    assert "ignored 'cap'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("below,credit\n", "the file has no credits"),
        ("level,money\n99%,1\n", "names the columns credit"),
        ("below,credit\n99.9,10\n", "line 2: availability 99.9 is not between 0 and 1"),
        ("below (%),credit\n0.999,10\n", "line 2: below (%) 0.999 may be a fraction"),
        ("below,credit\nabout 99%,10\n", "line 2: below 'about 99%' is neither an availability"),
        ("uptime,credit\n99% - 99.9%,10\n< 98%,20\n", "line 3: the range overlaps the next"),
        ("uptime,credit\n99% - 99.9%,10\n< 99.5%,20\n", "line 3: the range overlaps the next"),
        ("below,credit\n99%,\n", "line 2: the credit is missing"),
        ("below,credit\n99%,3 days\n", "line 2: credit '3 days' has an unknown unit"),
        ('below,credit\n99%,"1,000"\n', "may mean 1000 or 1 and a fraction"),
        ("below,credit\n99.9%,10%\n99%,$25\n", "the credits are in $ and %"),
        ("below,credit\n99%,10\n0.99,25\n", "the tier below 0.99 has two credits"),
        ("below,credit\n99.9%,10\n99%,5\n", "the credit below 0.99 is less than that below 0.999"),
        ("uptime,credit\n99.9%,0\n99%,10\n", "'uptime' may hold the lower end of each tier"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "rows",
    [
        "100% to 99.9%,None\n99.89% - 99.0%,10%\n< 99%,25%",
        "Less than 99.9% but equal to or greater than 99.0%,10%\nLess than 99.0%,25%",
        "below 99%,25%\n99.0 \u2013 99.89%,10%\n99.9% or more,-",
        "\u2265 99.9%,0\n99% - < 99.9%,10%\n0% - 98.99%,25%",
    ],
)
def test_tiers_as_ranges(tmp_path, rows):
    (tmp_path / "sla.csv").write_text(f"Monthly uptime,Rebate\n{rows}\n", encoding="utf-8")
    expected = fedrel.Credits([("99.9%", 10), ("99%", 25)], "%")
    assert repr(fedrel.read_credits(tmp_path / "sla.csv")) == repr(expected)


@pytest.mark.parametrize(
    "text",
    [
        "outage,credit\n> 30 min,5%\n> 4 h,20%\n",
        "Outage longer than (min),Credit (%)\n240,20\n30,5\n",
        "Length of outage;Credit\nup to 30 minutes;none\n0,5 - 4 hours;5%\nover 4 hours;20%\n",
        "Time to restore,Credit\nunder 30 min,0\n30 min to 3 h 59 min,5%\n4 hrs or more,20%\n",
        "duration (h),credit\n<= 0.5,0\n<= 4,5%\n> 4,20%\n",
        "outage,credit\n0:30:00+,5%\n4:00:00+,20%\n",
    ],
)
def test_credits_by_the_length_of_an_outage(tmp_path, text):
    credits = read(tmp_path, text)
    paid = [(round(hours, 9), credit) for hours, credit in credits.lengths if credit]
    assert (paid, credits.unit, credits.each_outage) == ([(0.5, 5), (4, 20)], "%", True)


@pytest.mark.parametrize(
    ("tier", "is_paid"), [("4 h or more", True), ("4 - 8 h", True), ("more than 4 h", False)]
)
def test_an_outage_of_just_the_length_counts_as_the_contract_says(tmp_path, tier, is_paid):
    link = fedrel.Network([("a", "b", 0.999)], repair_hours=4)
    credits = read(tmp_path, f"outage,credit\n{tier},10\n")
    found = fedrel.outages(link, credits=credits, repair_distribution="fixed")
    assert found.contract.expected_credit == pytest.approx(is_paid * 10 * 730.5 * 0.001 / 4)


def test_total_downtime_is_an_availability_in_other_words(tmp_path):
    link = fedrel.Network([("a", "b", 0.999)], repair_hours=4)
    texts = (
        "Cumulative downtime (hours),credit\n0.7305,10\n",
        "below,downtime,credit\n99.9%,44 min,10\n",
    )
    by_hours, by_level = (fedrel.outages(link, credits=read(tmp_path, x)).contract for x in texts)
    assert by_hours.expected_credit == pytest.approx(by_level.expected_credit)
    assert by_hours.as_dict()["credits"]["tiers"][0]["beyond_minutes"] == 43.83


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("4,10", "line 2: the length '4' needs a unit"),
        ("4:00,10", "needs a unit"),
        ('"1,440 min",10', "decimals or for thousands"),
        ("a while,10", "neither a length nor a range"),
        ("1 h,0\n4 h,10", "may be the upper ends"),
        ("1 - 2 h,5\n3 - 4 h,10", "line 3: the range overlaps"),
        ("> 1 h,10\n> 4 h,5", "is less than that beyond 1 h"),
    ],
)
def test_doubtful_lengths_are_refused(tmp_path, rows, message):
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        read(tmp_path, f"outage,credit\n{rows}\n")


@pytest.mark.parametrize("heading", ["cap", "Monthly cap (%)", "credit_cap", "Max per month"])
def test_a_cap_on_credits_for_each_outage_is_refused(tmp_path, heading):
    file = tmp_path / "credits.csv"
    file.write_text(f"outage,credit,{heading}\n4 h,10%,50%\n12 h,25%,\n")
    with pytest.raises(fedrel.InputError, match="seems to cap a period's credits"):
        fedrel.read_credits(file)
    file.write_text("outage,credit,capacity\n4 h,10%,10G\n12 h,25%,10G\n")
    assert fedrel.read_credits(file).unit == "%"
    file.write_text(f"below,credit,{heading}\n99.9%,10%,50%\n99%,25%,\n")
    assert fedrel.read_credits(file).unit == "%"
