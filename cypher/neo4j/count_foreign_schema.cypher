// Has anyone else made an index or a constraint? In the Community edition each has an index.
SHOW INDEXES YIELD name, type
WHERE type <> 'LOOKUP' AND NOT name IN ['fastgraph_header', 'fastgraph_route']
RETURN count(*) AS indexes
