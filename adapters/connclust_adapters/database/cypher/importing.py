"""Importing files."""

import hashlib

from connclust_adapters.database.cypher import escape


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
