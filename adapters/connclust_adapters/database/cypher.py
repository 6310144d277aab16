"""Every Cypher statement. Values travel as parameters, and every name passes `escape`.

Names are written into the text because Neo4j 5 answers a dynamic label by scanning every node.

Bulk reads return thousands of nodes a record, as parallel lists, since the driver's cost is
mostly per record. The lists are comprehensions: collect() drops nulls and would misalign them.
"""

import hashlib
import re
from collections.abc import Sequence

from connclust_core import ConnclustError

PROBE = "RETURN 1"
DATABASES = "SHOW DATABASES YIELD name WHERE name <> 'system' RETURN name"
LABELS = "CALL db.labels() YIELD label WHERE NOT label STARTS WITH 'Connclust' RETURN label"
TYPES = "CALL db.relationshipTypes()"
PROPERTIES = "CALL db.propertyKeys()"
AWAIT_INDEXES = "CALL db.awaitIndexes(3600)"
UNIQUE_PROPERTIES = """
SHOW CONSTRAINTS YIELD type, labelsOrTypes, properties
WHERE labelsOrTypes = [$label] AND size(properties) = 1
  AND (type CONTAINS 'UNIQUE' OR type CONTAINS 'KEY')
RETURN properties[0]"""


def escape(name: str) -> str:
    """Quote a label, type or property so that it can only ever be that name."""
    if not name or "\0" in name:
        raise ConnclustError(
            f"{name!r} cannot be a name in Neo4j. Give a non-empty, printable one."
        )
    # Cypher decodes \u0060 to a backtick even between backticks, so backslashes are encoded too.
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


# Looking around


def count_nodes(label: str) -> str:
    return f"MATCH (n:{escape(label)}) RETURN count(n)"


def any_value(label: str, name: str) -> str:
    value = f"n.{escape(name)}"
    return f"MATCH (n:{escape(label)}) WHERE {value} IS NOT NULL RETURN {value} LIMIT 1"


def sample_properties(label: str) -> str:
    return f"MATCH (n:{escape(label)}) RETURN properties(n) LIMIT $limit"


def count_distinct(label: str, name: str) -> str:
    return f"MATCH (n:{escape(label)}) RETURN count(DISTINCT n.{escape(name)})"


def types_within(label: str) -> str:
    return f"MATCH (:{escape(label)})-[r]->(:{escape(label)}) RETURN DISTINCT type(r)"


# Reading the graph

_IN_BATCHES = """
UNWIND range(0, size(items) - 1, $batch) AS start
WITH items[start..start + $batch] AS batch"""


def _node_batches(label: str) -> str:
    return f"MATCH (n:{escape(label)}) WITH collect(n) AS items {_IN_BATCHES}"


def _values(names: Sequence[str]) -> str:
    return ", ".join(f"[n IN batch | n.{escape(name)}] AS c{i}" for i, name in enumerate(names))


def node_columns(label: str, names: Sequence[str]) -> str:
    return f"{_node_batches(label)} RETURN {_values(names)}"


def edge_columns(label: str, key: str, types: Sequence[str]) -> str:
    return f"""{_node_batches(label)}
CALL {{
  WITH batch UNWIND batch AS n
  MATCH (n)-[:{"|".join(map(escape, types))}]->(m) WHERE m:{escape(label)}
  WITH n.{escape(key)} AS source, m.{escape(key)} AS target
  WHERE source IS NOT NULL AND target IS NOT NULL
  RETURN collect(source) AS sources, collect(target) AS targets
}}
RETURN sources, targets"""


def explain(query: str) -> str:
    return f"EXPLAIN {query}"


def query_columns(query: str, names: Sequence[str]) -> str:
    """A user's query, wrapped to return its rows in large records."""
    version = re.match(r"\s*CYPHER\s+\d+\s", query, re.IGNORECASE)
    prefix = version.group() if version else ""
    body = query.removeprefix(prefix).rstrip().removesuffix(";")
    columns = ", ".join(f"[row IN batch | row[{i}]]" for i in range(len(names)))
    return f"""{prefix}CALL {{
{body}
}}
WITH collect([{", ".join(map(escape, names))}]) AS items {_IN_BATCHES}
RETURN {columns}"""


# Stored format 1

JOB_CONSTRAINT = """
CREATE CONSTRAINT connclust_job IF NOT EXISTS FOR (j:ConnclustJob) REQUIRE j.job IS UNIQUE"""
LOCK_JOB = "MERGE (j:ConnclustJob {job: $job}) SET j.run = $run"
OWNING_RUN = """
MATCH (r:ConnclustRun {job: $job, label: $label, property: $property, status: 'complete'})
RETURN r.id LIMIT 1"""
OTHER_WRITERS = """
MATCH (r:ConnclustRun {label: $label, property: $property, status: 'complete'})
WHERE r.job <> $job RETURN DISTINCT r.job"""
CURRENT_RUN = """
MATCH (j:ConnclustJob {job: $job}) MATCH (r:ConnclustRun {job: $job, id: j.run})
RETURN properties(r)"""
COMMUNITIES = "MATCH (c:ConnclustCommunity {job: $job}) RETURN properties(c) ORDER BY c.id"
DELETE_COMMUNITIES = "MATCH (c:ConnclustCommunity {job: $job}) DETACH DELETE c"
CREATE_COMMUNITIES = """
UNWIND $communities AS row CREATE (c:ConnclustCommunity) SET c = row, c.job = $job, c.run = $run"""
CREATE_RUN = "MERGE (r:ConnclustRun {job: $run.job, id: $run.id}) ON CREATE SET r = $run"


def stored_columns(label: str, names: Sequence[str]) -> str:
    return f"{_node_batches(label)} RETURN [n IN batch | elementId(n)] AS ids, {_values(names)}"


def set_labels(community: str, distance: str) -> str:
    """A null removes the property. Element ids need no index, but hold in one transaction only."""
    return f"""
UNWIND range(0, size($ids) - 1) AS i
MATCH (n) WHERE elementId(n) = $ids[i]
SET n.{escape(community)} = $labels[i], n.{escape(distance)} = $distances[i]"""


DEMO_QUESTION = """\
// Who has coauthors in the most other communities?
MATCH (a:Author)-[:COAUTHOR]-(b:Author) WHERE a.community <> b.community
RETURN a.name AS author, a.field AS field, a.community AS community,
       count(DISTINCT b.community) AS reaches
ORDER BY reaches DESC, author LIMIT 3"""


# Importing


def _key_index_name(label: str, key: str) -> str:
    return "connclust_key_" + hashlib.sha256(f"{label}\0{key}".encode()).hexdigest()[:12]


def key_constraint(label: str, key: str) -> str:
    return f"""CREATE CONSTRAINT {_key_index_name(label, key)} IF NOT EXISTS
FOR (n:{escape(label)}) REQUIRE n.{escape(key)} IS UNIQUE"""


def key_index(label: str, key: str) -> str:
    return f"""CREATE INDEX {_key_index_name(label, key)} IF NOT EXISTS
FOR (n:{escape(label)}) ON (n.{escape(key)})"""


def merge_nodes(label: str, key: str) -> str:
    return f"""
UNWIND range(0, size($keys) - 1) AS i
MERGE (n:{escape(label)} {{{escape(key)}: $keys[i]}}) SET n += $properties[i]"""


def merge_edges(label: str, key: str, type_: str) -> str:
    return f"""
UNWIND range(0, size($sources) - 1) AS i
MATCH (a:{escape(label)} {{{escape(key)}: $sources[i]}})
MATCH (b:{escape(label)} {{{escape(key)}: $targets[i]}})
MERGE (a)-[r:{escape(type_)}]->(b) SET r += $properties[i]"""
