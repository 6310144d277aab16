"""The dashboard: one page, which a server feeds from Neo4j or a file carries with its data.

All views are drawn in the browser, by the modules under ``static``, from the sheets of the atlas.
"""
