// One header node, which is also the writers' lock, and the indexes that reads start from.
CREATE CONSTRAINT fastgraph_header IF NOT EXISTS FOR (g:Fastgraph) REQUIRE g.id IS UNIQUE;
CREATE INDEX fastgraph_route IF NOT EXISTS FOR (r:Route) ON (r.fastgraph_load, r.number);
