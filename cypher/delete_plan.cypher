// Remove a day type's plan, with all its nodes. Ladybug is many times quicker in this order.
MATCH (p:Plan {fastgraph_load: $load_id, name: $name, day_type: $day_type})
DETACH DELETE p;
MATCH (k:Block {fastgraph_load: $load_id, plan: $name, day_type: $day_type})
DETACH DELETE k;
MATCH (b:Bus {fastgraph_load: $load_id, plan: $name, day_type: $day_type})
DETACH DELETE b;
MATCH (d:PlanDepot {fastgraph_load: $load_id, plan: $name, day_type: $day_type})
DETACH DELETE d;
MATCH (s:PlanPromise {fastgraph_load: $load_id, plan: $name, day_type: $day_type})
DETACH DELETE s;
