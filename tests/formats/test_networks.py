import json
import re

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fedrel
from fedrel.formats import text
from fedrel.formats.link_lists import write_csv
from support.pages import code_blocks
from support.shared import DATA, needs_data

CLEAN = "source,target,availability\nOslo,Zürich,0.999\nOslo,Zürich,0.99\nZürich,Rome,1\n"
LINKS = [
    ("Oslo", "Zürich", (0.999, 0.001)),
    ("Oslo", "Zürich", (0.99, 0.01)),
    ("Zürich", "Rome", (1, 0)),
]


def read(folder, name, content, **settings):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return fedrel.read_network(folder / name, **settings)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("0.999", "99.9%"),
        "Core network, 2026\n\n" + CLEAN.replace("source,target,avail", "From,TO,Avail"),
    ],
)
def test_csv_as_people_save_it(tmp_path, content):
    assert list(read(tmp_path, "n.CSV", content).links) == LINKS


@pytest.mark.parametrize(
    ("language", "name"),
    [
        ("csv", "n.csv"),
        ("text", "n.edges"),
        ("gml", "n.gml"),
        ("xml", "n.graphml"),
        ("json", "n.json"),
    ],
)
def test_the_documented_examples_are_one_network(tmp_path, language, name):
    network = read(tmp_path, name, code_blocks("docs/formats.md", language)[0])
    assert fedrel.reliability(network, ["Oslo", "Rome"]).unreliability.upper == pytest.approx(1e-5)


NAMES = st.text(
    st.characters(categories=("L", "N", "P", "S")) | st.just(" "), min_size=1, max_size=6
).filter(lambda name: name == name.strip())


@settings(max_examples=60)
@given(st.lists(st.tuples(NAMES, NAMES, st.floats(0, 1)), min_size=1, max_size=6))
def test_what_networkx_writes_is_read_back(tmp_path, links):
    graph = networkx.MultiGraph((a, b, {"availability": p}) for a, b, p in links)
    networkx.write_gml(graph, tmp_path / "n.gml")
    networkx.write_graphml(graph, tmp_path / "n.graphml")
    (tmp_path / "n.json").write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
    write_csv(tmp_path / "n.csv", fedrel.Network(links))
    for name in ("n.gml", "n.graphml", "n.json", "n.csv"):
        network = fedrel.read_network(tmp_path / name)
        found = [
            (sorted(network.label(n) or n for n in link[:2]), link.availability)
            for link in network.links
        ]
        assert sorted(found) == [
            (e, pytest.approx(p)) for e, p in sorted((sorted(link[:2]), link[2]) for link in links)
        ]


@settings(max_examples=300)
@given(
    st.sampled_from([("csv", "csv"), ("gml", "gml"), ("xml", "graphml"), ("json", "json")]),
    st.data(),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, kind, data):
    content = code_blocks("docs/formats.md", kind[0])[0].encode()
    start = data.draw(st.integers(0, len(content)))
    damage = data.draw(
        st.binary(max_size=3) | st.sampled_from([b'"', b"[", b"]", b"{}", b"null", b"<", b"\n"])
    )
    try:
        network = read(
            tmp_path,
            f"n.{kind[1]}",
            content[:start] + damage + content[start + data.draw(st.integers(0, 9)) :],
        )
    except fedrel.InputError as error:
        outcome = str(error).startswith(str(tmp_path))
    else:
        outcome = all(0 <= link.availability <= 1 for link in network.links)
    assert outcome


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("n.csv", "", "n.csv: the file is empty"),
        ("n.csv", "source,target,availability\n", "has no links"),
        ("n.csv", "a,b,0.9\n", "no header"),
        ("n.csv", CLEAN + "a,b,\n", "line 5: the link a - b has no availability"),
        ("n.csv", CLEAN + "a,b,NaN\n", "line 5: availability 'NaN' is not a number"),
        ("n.csv", CLEAN + "a,b,99.9\n", "line 5: availability 99.9 is not between 0 and 1"),
        ("n.csv", CLEAN + "a,b,0,99\n", "line 5: the row has 4 cells and the header 3"),
        ("n.csv", CLEAN + ",b,0.9\n", "line 5: a link needs both"),
        ("n.csv", CLEAN.encode("cp1252"), "line 2: this is not UTF-8"),
        ("n.csv", "source,target,unavailability\na,b,0.1\n", "only availability is read"),
        ("n.csv", "source,from,target\n", "could each be the source"),
        ("n.txt", "a b 0.9 x\n", "line 1: expected `source target"),
        ("n.gml", "graph [ directed 1 ]", "directed"),
        (
            "n.gml",
            "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]",
            "line 2: the link uses the undeclared node '2'",
        ),
        ("n.gml", "a [ " * 200, "nest deeper than 100"),
        ("n.graphml", '<graphml><graph edgedefault="directed"/></graphml>', "directed"),
        ("n.graphml", '<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities are not accepted"),
        ("n.json", "[" * 100_000, "nested too deeply"),
        ("n.json", '{"directed": true, "links": []}', "directed"),
        ("n.json", '{"domains": {}}', "looks like a scenario"),
        ("n.xlsx", "x", "unknown format"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_errors_name_the_place_and_the_cause(tmp_path, name, content, message):
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        read(tmp_path, name, content)


def test_a_file_past_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(fedrel.InputError, match="larger than the limit of 1 MiB"):
        read(tmp_path, "n.csv", CLEAN * 20_000)


@needs_data
@pytest.mark.parametrize("gml", sorted(DATA.glob("zoo/gml/*.gml")), ids=lambda path: path.stem)
def test_each_zoo_network_is_the_same_in_both_formats(gml):
    first, second = (
        fedrel.read_network(path, 0.99) for path in (gml, DATA / f"zoo/graphml/{gml.stem}.graphml")
    )
    assert sorted(sorted(link[:2]) for link in first.links) == sorted(
        sorted(link[:2]) for link in second.links
    )
    assert first.nodes == second.nodes
