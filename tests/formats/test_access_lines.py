import pytest

from fedrel import InputError
from fedrel.formats.access_lines import read_access_lines


def read(tmp_path, text):
    (path := tmp_path / "lines.csv").write_text(text, encoding="utf-8")
    return read_access_lines(path)


def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path):
    text = "Our WAN;;;;\nBranch;Provider;Circuit ID;Availability (%);MTTR (min)\n"
    (line,) = read(tmp_path, text + " Zu\u0308rich ;big;B-8;99,95;90\n;;;;\n")
    assert (line.site, line.carrier, line.id, line.repair_hours) == ("Zürich", "big", "B-8", 1.5)
    assert line.availability.down == 0.0005


def test_a_line_that_is_only_ordered_protects_nothing(tmp_path, caplog):
    lines = read(tmp_path, "site,carrier,line,status\nlyon,a,1,live\nlyon,b,2,ordered\n")
    assert [line.id for line in lines] == ["1"]
    assert "1 as ordered" in caplog.text


@pytest.mark.parametrize(
    ("heading", "row", "message"),
    [
        ("status", "lyon,a,1,amber", "line 2: status 'amber' may or may not mean in service"),
        ("duct", "lyon,a,1,north", "the column 'duct' is not read"),
        ("note", ",a,1,", "line 2: the site is missing"),
    ],
)
def test_what_could_change_the_answer_is_refused(tmp_path, heading, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"site,carrier,line,{heading}\n{row}\n")
