"""Reading from and writing to a Neo4j database."""
