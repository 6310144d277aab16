"""Tests against a real Neo4j. As a package, they share one server that stops after them."""
