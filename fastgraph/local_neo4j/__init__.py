"""A private Neo4j Community server, run with no Docker and no system Java."""
