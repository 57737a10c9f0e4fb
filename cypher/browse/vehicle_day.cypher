// What does one vehicle do all day?
MATCH (:Plan {name: $plan, day_type: $day})-[:NEEDS]->(:Block {number: $block})-[w:RUNS]->(b:Bus)
MATCH (r:Route)-[d:DEPARTS]->(b)
RETURN b.name AS departs, r.name AS route, (b.times[-1] - d.time) / 60 AS minutes,
       d.served AS served, w.empty_s / 60 AS then_empty_minutes
ORDER BY w.sequence
