"""The outside world: Neo4j, its local server, and files.

This package is internal. Its names may change in any release; programs should use
``connclust_core`` and ``connclust_flows``.
"""
