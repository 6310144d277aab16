"""A Neo4j Community server on this machine, installed from packages alone."""
