// Which buses does a plan run?
MATCH (:Plan {fastgraph_load: $load_id, name: $name})-[:SCHEDULES]->(b:Bus)<-[d:DEPARTS]-(r:Route)
RETURN b.number AS number, r.number AS route, d.time AS departure, d.served AS served,
       b.block AS block, 0 AS empty_s, b.peak_load AS peak_load, false AS fixed
ORDER BY number
