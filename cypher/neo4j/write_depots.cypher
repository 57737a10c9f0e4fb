// Add a plan's depots. The block numbered n is based at the depot at position of_block[n - 1].
UNWIND range(0, size($name) - 1) AS i
CREATE (d:PlanDepot {
  fastgraph_load: $load_id, plan: $plan, day_type: $day_type, name: $name[i], lat: $lat[i],
  lon: $lon[i], stop_id: $stop_id[i], capacity: $capacity[i]})
WITH d, i
MATCH (:Plan {fastgraph_load: $load_id, name: $plan, day_type: $day_type})-[:NEEDS]->(k:Block)
WHERE $of_block[k.number - 1] = i
CREATE (k)-[:BASED_AT]->(d)
