// Which buses are fullest on an average day?
MATCH (:Plan {name: $plan})-[:SCHEDULES]->(b:Bus)
WHERE coalesce(b.day_type, $day) = $day
WITH b ORDER BY b.peak_load DESC LIMIT 25
MATCH (r:Route)-[:DEPARTS]->(b)
RETURN r.name AS route, b.name AS departs, b.peak_load AS peak_load
ORDER BY peak_load DESC
