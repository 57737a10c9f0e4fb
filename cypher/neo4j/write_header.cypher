// Record the format, once.
MERGE (g:Fastgraph {id: 1})
ON CREATE SET g.format_version = $format_version
