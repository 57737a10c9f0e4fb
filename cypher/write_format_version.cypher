// Record that the graph is now in this format.
MATCH (g:Fastgraph)
SET g.format_version = $format_version
