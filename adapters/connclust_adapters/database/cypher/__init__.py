"""Every Cypher statement. Values travel as parameters, and every name passes `escape`.

Names are written into the text because Neo4j 5 answers a dynamic label by scanning every node.
"""

from connclust_core import ConnclustError


def escape(name: str) -> str:
    """Quote a label, type or property so that it can only ever be that name."""
    if not name or "\0" in name:
        raise ConnclustError(
            f"{name!r} cannot be a name in Neo4j. Give a non-empty, printable one."
        )
    # Cypher decodes \u0060 to a backtick even between backticks, so backslashes are encoded too.
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"
