// When does each bus of a plan pass its stops? Those of "current" give the running times.
MATCH (:Plan {fastgraph_load: $load_id, name: $name})-[:SCHEDULES]->(b:Bus)<-[:DEPARTS]-(r:Route)
RETURN b.number AS number, r.number AS route, b.trip_id AS trip_id, '' AS feed_block,
       b.times AS times, false AS fixed, 0 AS scheduled_s
