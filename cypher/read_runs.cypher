// When did real buses leave the stops of some routes?
MATCH (r:Route {fastgraph_load: $load_id})-[:OBSERVED]->(run:Run)
WHERE r.number >= $first AND r.number < $past
RETURN run.number AS number, r.number AS route, run.day AS day, run.name AS name,
       run.vehicle AS vehicle, run.times AS times
