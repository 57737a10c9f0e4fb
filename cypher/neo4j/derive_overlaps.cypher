// How many passengers could take either of two routes?
MATCH (r:Route {fastgraph_load: $load_id})-[:SERVES]->(f:Flow)
WITH f, collect(r.number) AS routes
WHERE size(routes) > 1
WITH routes, f.passengers AS passengers
UNWIND routes AS one
UNWIND routes AS other
WITH one, other, passengers
WHERE one < other
WITH one, other, sum(passengers) AS shared
MATCH (a:Route {fastgraph_load: $load_id, number: one})
MATCH (b:Route {fastgraph_load: $load_id, number: other})
CREATE (a)-[:OVERLAPS {passengers: shared}]->(b)
