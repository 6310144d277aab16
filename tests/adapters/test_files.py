"""CSV files as people save them are read right, or refused with their line and a remedy."""

import pytest

from connclust_adapters.files.graph import ColumnOptions, read_graph
from connclust_core import ConnclustError

CLEAN = 'id,name,x,v\n007,Zoë,1.5,"[1, 2]"\nNA,"B, C",,[]\n'


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "nodes.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, None, ColumnOptions("id", **options))

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\n" + CLEAN.replace("\n", "\n,,,\n"),
        CLEAN.replace("id,", " ID , "),
        "id;name;x;v\n007;Zoë;1.5;[1, 2]\nNA;B, C;;[]\n",
        "id\tname\tx\tv\n007\tZoë\t1.5\t[1, 2]\nNA\tB, C\t\t[]\n",
    ],
)
def test_ordinary_ways_to_save_a_file(read, content):
    data = read(content)
    assert data.keys == ["007", "NA"]
    assert data.properties == {"name": ["Zoë", "B, C"], "x": [1.5, None], "v": [[1, 2], []]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.encode("cp1252"), r"not UTF-8 text \(line 2\)"),
        ("id\n1\n".encode("utf-16-le"), "UTF-16 without a mark"),
        ("", "is empty"),
        ("id,x\n", "no nodes"),
        ("idx,x\n1,2\n", "Did you mean 'idx'"),
        ("id,x,x\n1,2,3\n", "column 3 has no name of its own"),
        ("id,x\n1,2\n2\n", "line 3: the row has 1 cell"),
        ('id,x\n1,"2\n2,3\n', "Check the quotes"),
        ("id,x\n1,2\n,3\n", "line 3, column 'id': no key"),
        ("id,x\n1,2\n1,3\n", "line 3, column 'id': an earlier key is repeated"),
        ("id;x\n1;2\n2;3,5\n", "line 3, column 'x': '3,5' could be read in more than one way"),
        ('id,x\n1,"[1, null]"\n', "not a JSON list"),
        ("id,x:string[]\n1,a\n", "neo4j-admin"),
    ],
)
def test_refusals(read, content, words):
    with pytest.raises(ConnclustError, match=words):
        read(content)


def test_codes_stay_text_and_flags_settle_the_rest(read):
    data = read(
        "id,zip,w,v,t\n1,01234,a; b,1;2,1.10\n2,55555,,3;4,2\n",
        integer_keys=True,
        lists=["w", "v"],
        text=["t"],
    )
    assert data.keys == [1, 2]
    assert data.properties == {
        "zip": ["01234", "55555"],
        "w": [["a", "b"], []],
        "v": [[1, 2], [3, 4]],
        "t": ["1.10", "2"],
    }


def test_a_stray_word_among_numbers_is_pointed_out(read, caplog):
    assert read("id,x\na,1\nb,n/a\nc,3\n").properties["x"] == ["1", "n/a", "3"]
    assert "'n/a' is not a number" in caplog.text
