import json
import random
import re
import unicodedata
from pathlib import Path

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fedrel
from fedrel.formats.files import text
from fedrel.formats.files.text import decode
from fedrel.formats.writing import write_network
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
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("0.999", "99.9%"),
        CLEAN.replace(",1\n", ",1.0\n"),
        CLEAN.replace("ü", "u\u0308", 1),
        CLEAN.replace("\n", ",Owner\n"),
        "sep=;\nA-End;Z End;Availability (%)\nOslo;Zürich;99,9\nOslo;Zürich;99\nZürich;Rome;100\n",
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
).filter(lambda name: name == unicodedata.normalize("NFC", name.strip()))


@settings(max_examples=60)
@given(st.lists(st.tuples(NAMES, NAMES, st.floats(0, 1)), min_size=1, max_size=6))
def test_what_networkx_writes_is_read_back(tmp_path, links):
    graph = networkx.MultiGraph((a, b, {"availability": p}) for a, b, p in links)
    networkx.write_gml(graph, tmp_path / "n.gml")
    networkx.write_graphml(graph, tmp_path / "n.graphml")
    (tmp_path / "n.json").write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
    write_network(tmp_path, fedrel.Network(links))
    for name in ("n.gml", "n.graphml", "n.json", "network.csv"):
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
    st.sampled_from(
        [("csv", "csv"), ("gml", "gml"), ("xml", "graphml"), ("json", "json"), ("text", "txt")]
    ),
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
        ("n.csv", CLEAN + "a,b,inf\n", "line 5: availability 'inf' is not a number"),
        ("n.csv", CLEAN + "a,b,99.9\n", "line 5: availability 99.9 is not between 0 and 1"),
        ("n.csv", CLEAN + "a,b,0,99\n", "line 5: the row has 4 cells and the header 3"),
        ("n.csv", CLEAN + ",b\n", "line 5: a link needs both"),
        ("n.csv", CLEAN.encode() + b"a,\xfc,1", "line 5: this is not UTF-8, as other lines are"),
        (
            "n.csv",
            "source,target,unavailability\na,b,2\n",
            "line 2: unavailability 2 is not between",
        ),
        ("n.csv", "source,target,availability,p\na,b,1,1\n", "'availability' and 'p' both give"),
        ("n.csv", "source,target,mtbf\na,b,100\n", "line 2: a repair time is needed"),
        ("n.csv", "source,target,mttr\na,b,4\n", "line 2: mttr needs an MTBF"),
        ("n.csv", "source,target,mtbf,mttr\na,b,0,4\n", "mtbf must be above 0"),
        ("n.csv", "source,target,mtbf,mttr\na,b,9,-4\n", "must be finite and not negative"),
        ("n.csv", "source,target,mtbf,mttr\na,b,9 km,4\n", "has an unknown unit"),
        ("n.csv", 'source,target,mtbf,mttr\na,b,"8,760",4\n', "may mean 8760 or 8 and a fraction"),
        ("n.csv", "source;target;mtbf;mttr\na;b;8.760;4\n", "may mean 8760 or 8 and a fraction"),
        ("n.csv", "source,target,MTBF (weeks),mttr (weeks)\na,b,9,4\n", "is not understood"),
        ("n.csv", "source,target,p,mtbf,mttr\na,b,0.99,999,1\n", "keep one of them"),
        ("n.csv", "source,target,p,srlg\na,b,0.9,duct\n", "line 2: the risk 'duct' has no avail"),
        ("n.csv", "source,target,p,directed\na,b,0.9,maybe\n", "must be true or false"),
        ("n.csv", "source,from,target\n", "could each be the source"),
        ("n.txt", "a b 0.9 x\n", "line 1: expected `source target"),
        ("n.gml", "graph [ directed 2 ]", "directed must be 0 or 1"),
        (
            "n.gml",
            "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]",
            "line 2: the link uses the undeclared node '2'",
        ),
        ("n.gml", "a [ " * 200, "nest deeper than 100"),
        ("n.graphml", "<graphml>" + "<a>" * 200, "nest deeper than 100"),
        ("n.graphml", '<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities are not accepted"),
        ("n.json", "[" * 100_000, "nested too deeply"),
        ("n.json", '{"directed": "no", "links": []}', "expected true or false"),
        ("n.json", '{"domains": {}}', "looks like a scenario"),
        ("n.xlsx", "x", "not an xlsx workbook"),
        ("n.xls", "x", "unknown format"),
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
    assert (first.nodes, first.labels) == (second.nodes, second.labels)
    assert first.places == second.places
    assert fedrel.reliability(first).unreliability == pytest.approx(
        fedrel.reliability(second).unreliability
    )


@pytest.mark.parametrize(
    ("names", "page"),
    [("São Paulo,Tromsø", "cp1252"), ("Łódź,Gdańsk", "cp1250"), ("Москва,Казань", "cp1251")],
)
def test_a_code_page_is_never_assumed_in_silence(tmp_path, caplog, names, page):
    content = f"source,target,availability\n{names},0.9\n".encode(page)
    assumed = read(tmp_path, "n.csv", content)
    assert ",".join(assumed.nodes) == names.encode(page).decode("cp1252")
    assert "line 2: this is not UTF-8, and is read as Windows-1252" in caplog.text
    caplog.clear()
    assert ",".join(read(tmp_path, "n.csv", content, encoding=page).nodes) == names
    assert not caplog.text


def test_unicode_is_never_taken_for_a_code_page():
    rng = random.Random(0)
    words = [
        "Łódź",
        "Казань",
        "東京",
        "👩‍🎨",
        "µ-1",
        "№5",
        "a→b",
        "€",
        "±",
        "ÅÄÖ",
        "0.99",
        "\x1b",
        "|",
    ]
    for _ in range(500):
        text = ",".join(rng.choices(words, k=rng.choice([1, 2, 5, 200])))
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-32"):
            assert decode(Path("n.csv"), text.encode(encoding), None) == text


def test_utf_16_without_a_mark_needs_its_name(tmp_path):
    with pytest.raises(fedrel.InputError, match=r"not text in a known encoding.*`encoding`"):
        read(tmp_path, "n.csv", CLEAN.encode("utf-16-be"))
    assert list(read(tmp_path, "n", CLEAN.encode("utf-16-be"), encoding="utf-16-be").links) == LINKS


def test_names_by_id_and_by_label(tmp_path):
    graph = networkx.path_graph([1, 2, "x"])
    networkx.write_gml(graph, tmp_path / "n.gml")
    network = fedrel.read_network(tmp_path / "n.gml", 0.9)
    assert [network.resolve(name) for name in ("0", "x", "id:1", "label:1")] == ["0", "2", "1", "0"]
    with pytest.raises(fedrel.InputError, match="write id:1 or label:1, which is id:0"):
        network.resolve("1")
    assert fedrel.reliability(network, network.nodes).reliability.lower == pytest.approx(0.81)
    twins = fedrel.Network([("a", "b", 1)], labels={"a": "Paris", "b": "Paris"})
    with pytest.raises(fedrel.InputError, match="labels several nodes; use an id: a, b"):
        twins.resolve("Paris")
    with pytest.raises(fedrel.InputError, match="did you mean 'Paris'"):
        twins.resolve("PARIS")


@pytest.mark.parametrize("twin", ["OSLO", "Oslo."])
def test_names_that_look_alike_get_a_note_that_names_neither(tmp_path, caplog, twin):
    assert len(read(tmp_path, "n.csv", f"{CLEAN}{twin},Rome,1").nodes) == 4
    assert (
        "line 5: a name differs only in case, spacing or punctuation from one at line 2"
        in caplog.text
    )
    assert "oslo" not in caplog.text.replace(str(tmp_path), "").lower()


def test_whole_numbers_are_one_name_however_they_are_written(tmp_path):
    assert read(tmp_path, "n.csv", "source,target,p\n1,2.0,1\n1.0,2,1\n2,3,1").nodes == (
        "1",
        "2",
        "3",
    )
    assert len(read(tmp_path, "n.csv", "source,target,p\n1.1,1.10,1\n1,1.0,1").nodes) == 4


@pytest.mark.parametrize(
    "content",
    [
        "a b {'availability': 0.9}",
        "from to availability\na b 0.9",
        "from\tto\tp\na\tb\t90 %",
        "a b 90 %",
    ],
)
def test_edge_lists_of_other_kinds(tmp_path, content):
    assert read(tmp_path, "n.txt", content).links == (("a", "b", pytest.approx((0.9, 0.1))),)
