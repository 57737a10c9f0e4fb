// What does one vehicle do all day?
MATCH (:Plan {name: $plan})-[:SCHEDULES]->(b:Bus {block: $block})<-[d:DEPARTS]-(r:Route)
RETURN b.name AS departs, r.name AS route, (b.times[-1] - d.time) / 60 AS minutes, d.served AS served
ORDER BY d.time
