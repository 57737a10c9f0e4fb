"""Every query, one named file each.

Files here run on both engines; `ladybug/` and `neo4j/` hold what differs, and `browse/` what
planners run in the Neo4j Browser.
"""
