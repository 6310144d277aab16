"""A coauthor network that grows the way real ones do: paper by paper."""

import random
from itertools import combinations

from connclust_adapters.files.graph import GraphData
from connclust_flows._demo.vocabulary import COMMON_WORDS, FIELDS

_FOLLOW_UP_CHANCE = 0.6
_GUEST_CHANCE = 0.08


def generate_coauthors(authors: int = 2_000, seed: int = 0) -> GraphData:
    """Numbered authors, with a field and the keywords of their papers.

    Each newcomer writes with established authors of the same field, who are picked by how much
    they have published, so a few become hubs. Some papers have a guest from another field, who
    takes home its keywords. The field is there to compare with; the job does not read it.
    """
    rng = random.Random(seed)
    names = [f"Author {number}" for number in range(authors)]
    fields = rng.choices(list(FIELDS), weights=_falling(len(FIELDS), offset=6), k=authors)
    keywords: list[list[str]] = [[] for _ in range(authors)]
    bylines: dict[str, list[int]] = {field: [] for field in FIELDS}
    pairs: set[tuple[int, int]] = set()

    def publish(first_author: int) -> None:
        field = fields[first_author]
        team = {first_author}
        if bylines[field]:
            team.update(rng.choices(bylines[field], k=rng.randint(1, 2)))
        if first_author and rng.random() < _GUEST_CHANCE:
            team.add(rng.randrange(first_author))
        topics = rng.choices(FIELDS[field], weights=_falling(len(FIELDS[field]), offset=3), k=4)
        topics += rng.sample(COMMON_WORDS, 2)
        for author in sorted(team):
            keywords[author] += topics
            bylines[fields[author]].append(author)
        pairs.update(combinations(sorted(team), 2))

    for newcomer in range(authors):
        publish(newcomer)
        if rng.random() < _FOLLOW_UP_CHANCE:
            publish(newcomer)

    keys = [f"A{number:04}" for number in range(authors)]
    return GraphData(
        keys=keys,
        properties={"name": names, "field": fields, "keywords": keywords},
        sources=[keys[source] for source, _ in sorted(pairs)],
        targets=[keys[target] for _, target in sorted(pairs)],
    )


def _falling(count: int, offset: int) -> list[float]:
    """Zipf's weights, flatter for a larger offset."""
    return [1 / (rank + offset) for rank in range(count)]
