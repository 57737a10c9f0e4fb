// How many passengers could take either of two routes?
// Flows with the same routes are summed first, which leaves far fewer pairs.
MATCH (r:Route {fastgraph_load: $load_id})-[:SERVES]->(f)
WITH f, collect(r) AS routes
WHERE size(routes) > 1
WITH routes, sum(f.passengers) AS passengers
UNWIND routes AS a
UNWIND routes AS b
WITH a, b, sum(passengers) AS shared
WHERE a.number < b.number
CREATE (a)-[:OVERLAPS {passengers: shared}]->(b)
