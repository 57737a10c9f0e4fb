// Put each route in its cluster.
UNWIND $rows AS row
MATCH (r:Route {fastgraph_load: $load_id, number: row.number})
SET r.cluster = row.cluster
