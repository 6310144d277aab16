"""The job file, and its page in the manual."""

import re

import pytest

from connclust_core import ConnclustError
from connclust_flows._job.load import load_job
from connclust_flows._job.model import Job, Section


@pytest.fixture
def page(pytestconfig):
    return (pytestconfig.rootpath / "docs/job-file.md").read_text(encoding="utf-8")


@pytest.fixture
def example(page):
    return re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_example_loads_as_windows_saves_it(example, tmp_path, encoding):
    (tmp_path / "job.toml").write_text(example, encoding=encoding, newline="\r\n")
    job = load_job(tmp_path / "job.toml")
    assert (job.source.features, job.clustering.k) == (["keywords"], 15)
    assert job.clustering.solve_options()["islands"] == "own"


def test_the_manual_describes_every_setting(page):
    sections = [section for section in Section.__subclasses__() if section is not Job]
    names = [name for section in sections for name in section.model_fields]
    assert [name for name in names if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("features =", "feature =", "'feature' is not a setting under [source]. Did you mean"),
        ("[clustering]", "[clusterng]", "Did you mean 'clustering'?"),
        ("[clustering]", "", "Move it under [clustering]"),
        ("k = 15", "", "k under [clustering] is missing"),
        ("k = 15", "k = 0", "is 0, but it should be greater than or equal to 1"),
        ("k = 15", "k = true", "is True, but it should be a valid integer"),
        ("k = 15", "k = ", "not valid TOML"),
        ("k = 15", 'k = 15\npassword = "secret"', "never from a job"),
        ("k = 15", 'k = 15\neffort = "quick"', "'fast', 'normal' or 'thorough'"),
        ('["keywords"]', '"keywords"', 'should be a list, like ["a"]'),
        ('relationships = ["COAUTHOR"]', "", "[] for no edges"),
        ('"community"', '"id"', "would write over 'id'"),
        ('["keywords"]', '["community_distance"]', "would write over 'community_distance'"),
        ('"0 2 * * *"', '"0 25 * * *"', "bad hour"),
        ("cron =", "interval = 60\ncron =", "either cron or interval"),
        ("cron =", 'timezone = "Mars"\ncron =', "unknown time zone"),
    ],
)
def test_mistakes(example, tmp_path, old, new, words):
    (tmp_path / "job.toml").write_text(example.replace(old, new), encoding="utf-8")
    with pytest.raises(ConnclustError, match=re.escape(words)) as caught:
        load_job(tmp_path / "job.toml")
    assert "secret" not in str(caught.value)
