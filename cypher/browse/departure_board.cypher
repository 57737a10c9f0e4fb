// Which buses leave a stop, and when?
MATCH (:Stop {id: $stop})<-[c:STOPS_AT {pickup: true}]-(r:Route)-[:DEPARTS]->(b:Bus {plan: $plan})
WHERE coalesce(r.day_type, $day) = $day
WITH r, b.times[c.sequence] AS time
RETURN right('0' + toString(time / 3600), 2) + ':' + right('0' + toString(time / 60 % 60), 2) AS leaves,
       r.line AS line, r.headsign AS destination
ORDER BY time, line
