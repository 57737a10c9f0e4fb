// Wait to be the only writer. The server frees the lock when this transaction ends or its client dies.
MATCH (g:Fastgraph)
SET g.writer = true
REMOVE g.writer
RETURN g.active_load AS active_load
