"""From two CSV files to a job that runs."""

import tomllib
from pathlib import Path

import pytest

IMPORT = ("import", "nodes.csv", "edges.csv", "--label", "Author", "--type", "COAUTHOR")


@pytest.fixture
def files(bench):
    Path("nodes.csv").write_text("id,name,age,keywords\n1,Zoë,30,a;b\n2,Bo,,a;a\n3,Cy,50,c\n")
    Path("edges.csv").write_text("source,target,papers\n1,2,4\n2,3,1\n")
    return bench


def test_import_init_run(files):
    assert "3 nodes (3 new) and 2 edges (2 new)" in files.succeed(*IMPORT, "--list", "keywords")
    assert files.nodes("Author")[:2] == [
        {"id": "1", "name": "Zoë", "age": 30, "keywords": ["a", "b"]},
        {"id": "2", "name": "Bo", "keywords": ["a", "a"]},
    ]
    assert files.cypher("MATCH ()-[r:COAUTHOR]->() RETURN sum(r.papers) AS n") == [{"n": 5}]
    files.succeed("init", "-k", 2)
    assert tomllib.loads(Path("job.toml").read_text())["source"] == {
        "label": "Author",
        "key": "id",
        "features": ["keywords"],
        "relationships": ["COAUTHOR"],
        "display": "name",
    }
    files.succeed("run", "job.toml", "--direct")
    assert len(files.groups()) == 2


def test_importing_twice_duplicates_nothing(files):
    files.succeed(*IMPORT)
    before = files.contents()
    assert "(0 new)" in files.succeed(*IMPORT)
    assert files.contents() == before


def test_import_makes_do_with_the_users_index(files):
    files.cypher("CREATE INDEX mine FOR (n:Author) ON (n.id)")
    files.succeed(*IMPORT, "--key-type", "int")
    assert [node["id"] for node in files.nodes("Author")] == [1, 2, 3]
    assert "--key-type int" in files.refuse(*IMPORT)


def test_a_bad_edge_stops_the_import_before_any_node(files):
    Path("edges.csv").write_text("source,target\n1,2\n2,9\n")
    assert "edges.csv, line 3, column 'target'" in files.refuse(*IMPORT)


def test_init_keeps_an_existing_file_and_an_existing_property(authors):
    authors.run()
    assert "--force" in authors.refuse("init")
    authors.succeed("init", "second.toml")
    job = tomllib.loads(Path("second.toml").read_text())
    assert job["source"]["features"] == ["keywords", "x"]
    assert job["write"]["property"] == "community_2"


def test_init_says_what_is_lacking(bench):
    bench.cypher("UNWIND ['a', 'b'] AS id CREATE (:Thing {id: id})")
    assert "no property to cluster by" in bench.refuse("init")
    assert "Did you mean 'Thing'?" in bench.refuse("init", "--label", "things")


@pytest.mark.parametrize(
    ("properties", "source", "clustering"),
    [
        ("words: ['a', toString(i)]", {}, {"objective": "means", "prepare": "auto"}),
        ("embedding: [i, -1.0]", {}, {"objective": "means", "prepare": "communities"}),
        (
            "age: i, Lat: i, lng: 2 * i",
            {"features": ["age"], "coordinates": ["Lat", "lng"], "geographic": True},
            {"objective": "center", "prepare": "standardize"},
        ),
        (
            "level: range(0, i), at: point({x: i, y: 0})",
            {"features": ["level"], "coordinates": "at", "neighbors": 0},
            {"metric": "frechet"},
        ),
        ("at: point({latitude: i, longitude: 0})", {"features": ["at"]}, {"metric": "haversine"}),
    ],
)
def test_init_suits_the_job_to_the_data(bench, properties, source, clustering):
    bench.cypher(f"UNWIND range(1, 5) AS i CREATE (:Thing {{id: i, {properties}}})")
    bench.succeed("init", "-k", 2)
    job = tomllib.loads(Path("job.toml").read_text())
    assert source.items() <= job["source"].items()
    assert clustering.items() <= job["clustering"].items()
    bench.succeed("run", "job.toml", "--direct")
