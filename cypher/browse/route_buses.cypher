// Which buses does a route run in a plan?
MATCH (:Plan {name: $plan})-[:SCHEDULES]->(b:Bus)<-[d:DEPARTS]-(r:Route {id: $route})
WHERE coalesce(r.day_type, $day) = $day
RETURN r, d, b
