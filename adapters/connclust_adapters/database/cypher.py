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


def _scan(label: str, values: Sequence[str], frugally: bool) -> str:
    """The last column says whether the node was still there once the others were read."""
    values = [*values, f"n:{escape(label)}"]
    if frugally:
        columns = ", ".join(f"{value} AS c{i}" for i, value in enumerate(values))
        return f"MATCH (n:{escape(label)}) RETURN {columns}"
    columns = ", ".join(f"[n IN batch | {value}] AS c{i}" for i, value in enumerate(values))
    return f"{_node_batches(label)} RETURN {columns}"


def node_columns(label: str, names: Sequence[str], *, frugally: bool = False) -> str:
    """``frugally`` returns a record for each node, where the server cannot hold them all."""
    return _scan(label, [f"n.{escape(name)}" for name in names], frugally)


def edge_rows(label: str, key: str, types: Sequence[str]) -> str:
    return f"""
MATCH (n:{escape(label)})-[:{"|".join(map(escape, types))}]->(m:{escape(label)})
RETURN n.{escape(key)} AS source, m.{escape(key)} AS target"""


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

CURRENT_RUN = """
MATCH (j:ConnclustJob {job: $job}) MATCH (r:ConnclustRun {job: $job, id: j.run})
RETURN properties(r)"""
UNFINISHED_RUNS = "MATCH (r:ConnclustRun {job: $job, status: 'unfinished'}) RETURN r.id"
RUNS = "MATCH (r:ConnclustRun {job: $job}) RETURN properties(r) ORDER BY r.started DESC"
SAVE_RUN = "MERGE (r:ConnclustRun {job: $run.job, id: $run.id}) SET r = $run"
RECORD_FAILURE = """
MERGE (r:ConnclustRun {job: $run.job, id: $run.id}) ON CREATE SET r = $run
WITH r WHERE r.status = 'unfinished' SET r.error = $run.error"""
MAKE_CURRENT = """
MERGE (j:ConnclustJob {job: $job}) SET j.run = $run
WITH j MATCH (r:ConnclustRun {job: $job, status: 'unfinished'})
SET r.status = 'failed', r.error = coalesce(r.error, 'It stopped between two batches.')"""
FORGET_RUNS = """
MATCH (r:ConnclustRun {job: $job}) WITH r ORDER BY r.started DESC SKIP $keep
WITH r WHERE r.status <> 'unfinished'
  AND NOT EXISTS { MATCH (j:ConnclustJob {job: $job}) WHERE j.run = r.id }
DETACH DELETE r"""
NEXT_ID = "MATCH (j:ConnclustJob {job: $job}) RETURN coalesce(j.next_id, 0)"
RESERVE_IDS = "MERGE (j:ConnclustJob {job: $job}) SET j.next_id = $next_id"
DELETE_JOB = """
MATCH (n:ConnclustCommunity|ConnclustRun|ConnclustRoster|ConnclustJob) WHERE n.job = $job
DETACH DELETE n"""

COMMUNITIES = "MATCH (c:ConnclustCommunity {job: $job}) RETURN properties(c) ORDER BY c.id"
DELETE_COMMUNITIES = "MATCH (c:ConnclustCommunity {job: $job}) DETACH DELETE c"
KEEP_COMMUNITIES = "MATCH (c:ConnclustCommunity {job: $job}) SET c.run = $run"
CREATE_COMMUNITIES = """
UNWIND $communities AS row CREATE (c:ConnclustCommunity) SET c = row, c.job = $job, c.run = $run"""

_PARTS_IN_ORDER = "RETURN properties(m) ORDER BY m.job, m.unfinished, m.part"
ROSTERS = f"MATCH (m:ConnclustRoster {{job: $job}}) {_PARTS_IN_ORDER}"
OTHER_ROSTERS = f"""
MATCH (m:ConnclustRoster) WHERE m.job <> $job AND m.property IN $properties {_PARTS_IN_ORDER}"""
OTHER_LABELS = """
MATCH (m:ConnclustRoster {property: $property}) WHERE m.job <> $job RETURN DISTINCT m.label"""
CREATE_ROSTER = "CREATE (m:ConnclustRoster) SET m = $row"
DELETE_UNFINISHED_ROSTER = "MATCH (m:ConnclustRoster {job: $job, unfinished: $run}) DETACH DELETE m"
DELETE_ROSTERS = """
MATCH (m:ConnclustRoster {job: $job}) WHERE $all OR m.unfinished IS NOT NULL DETACH DELETE m"""

_LEASE_ENDS = "datetime.realtime() + duration({seconds: $lease})"
MAKE_CLAIM = f"MERGE (c:ConnclustClaim {{job: $job, run: $run}}) SET c.expires = {_LEASE_ENDS}"
RENEW_CLAIM = f"""
MATCH (c:ConnclustClaim {{job: $job, run: $run}}) SET c.expires = {_LEASE_ENDS} RETURN c.run"""
OTHER_CLAIMS = "MATCH (c:ConnclustClaim {job: $job}) WHERE c.run <> $run RETURN c.run"
DROP_CLAIM = "MATCH (c:ConnclustClaim {job: $job, run: $run}) DETACH DELETE c"
# The first SET takes the lock, so that a renewal under way is seen by the second look.
DROP_EXPIRED_CLAIMS = """
MATCH (c:ConnclustClaim {job: $job}) WHERE c.expires < datetime.realtime()
SET c.job = $job
WITH collect(c) AS claims UNWIND claims AS claim
WITH claim WHERE properties(claim).expires < datetime.realtime() DETACH DELETE claim"""


def stored_columns(label: str, names: Sequence[str], *, frugally: bool = False) -> str:
    return _scan(label, ["elementId(n)", *(f"n.{escape(name)}" for name in names)], frugally)


def shared_nodes(label: str, key: str, other_label: str, other_key: str) -> str:
    return f"""MATCH (n:{escape(label)}:{escape(other_label)})
RETURN n.{escape(key)} AS ours, n.{escape(other_key)} AS theirs"""


# Element ids need no index, but they are reused. So each write also checks the node's key.
_BY_ELEMENT_ID = "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE elementId(n) = $ids[i]"


def set_labels(label: str, key: str, community: str, distance: str) -> str:
    """A null removes the property. CASE keeps the planner from seeking by label and key."""
    return f"""{_BY_ELEMENT_ID}
  AND CASE WHEN n:{escape(label)} THEN n.{escape(key)} = $keys[i] ELSE false END
SET n.{escape(community)} = $labels[i], n.{escape(distance)} = $distances[i] RETURN count(*)"""


def labelled_nodes(label: str, key: str, community: str, distance: str) -> str:
    """Those with the job's label, and those that may have lost it and are no other job's."""
    label, community, distance = escape(label), f"n.{escape(community)}", f"n.{escape(distance)}"
    return f"""MATCH (n)
WHERE CASE WHEN n:{label} THEN coalesce({community}, {distance}) IS NOT NULL
  ELSE {distance} IS NOT NULL AND none(other IN labels(n) WHERE other IN $others) END
RETURN elementId(n), n.{escape(key)}"""


def remove_labels(key: str, community: str, distance: str) -> str:
    return f"""{_BY_ELEMENT_ID} AND n.{escape(key)} = $keys[i]
REMOVE n.{escape(community)}, n.{escape(distance)} RETURN count(*)"""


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
