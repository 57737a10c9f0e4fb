// Which flows can each route carry? With their passengers, this is the paper's Serve(P, R).
MATCH (r:Route {fastgraph_load: $load_id})-[:SERVES]->(f:Flow)
WHERE r.number >= $first AND r.number < $past
RETURN r.number AS route, collect(f.id) AS flows
