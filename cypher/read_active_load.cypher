// Which load is in use? Nodes of any other are half-written or replaced.
MATCH (g:Fastgraph)
RETURN g.active_load AS active_load
