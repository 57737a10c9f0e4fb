// Give a graph of format version 1 its one day type. Its plans are written again afterwards.
MATCH (p:Plan {fastgraph_load: $load_id})
DETACH DELETE p;
MATCH (b:Bus {fastgraph_load: $load_id})
DETACH DELETE b;
MATCH (f:Flow {fastgraph_load: $load_id})
SET f.day_type = $name;
MATCH (r:Route {fastgraph_load: $load_id}), (d:DayType {fastgraph_load: $load_id, name: $name})
SET r.day_type = $name, r.whole_minutes = false
CREATE (r)-[:RUNS_ON]->(d);
