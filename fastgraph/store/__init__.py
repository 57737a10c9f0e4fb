"""The graph: one interface, `Store`, over an embedded engine and Neo4j."""
