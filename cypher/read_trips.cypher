// When does each bus of a plan pass its stops? Those of "current" give the running times.
MATCH (:Plan {fastgraph_load: $load_id, name: $name, day_type: $day_type})
      -[:SCHEDULES]->(b:Bus)<-[:DEPARTS]-(r:Route)
RETURN b.number AS number, r.number AS route, b.trip_id AS trip_id, b.feed_block AS feed_block,
       b.times AS times, b.fixed AS fixed, b.scheduled_s AS scheduled_s
