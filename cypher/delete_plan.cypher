// Remove a plan and its buses.
MATCH (:Plan {fastgraph_load: $load_id, name: $name})-[:SCHEDULES]->(b:Bus {fastgraph_load: $load_id})
DETACH DELETE b;
MATCH (p:Plan {fastgraph_load: $load_id, name: $name})
DETACH DELETE p;
