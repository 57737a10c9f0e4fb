// What is a route's timetable?
MATCH (:Plan {name: $plan})-[:SCHEDULES]->(b:Bus)<-[d:DEPARTS]-(r:Route {id: $route})
WHERE coalesce(r.day_type, $day) = $day
RETURN b.name AS departs, (b.times[-1] - d.time) / 60 AS minutes, d.served AS served,
       b.peak_load AS peak_load, b.block AS vehicle
ORDER BY d.time
