// Which format is this graph in? Every version of the graph must answer this query.
MATCH (g:Fastgraph)
RETURN g.format_version AS format_version
