// Remove a plan, its blocks and its buses. Ladybug is many times quicker in this order.
MATCH (p:Plan {fastgraph_load: $load_id, name: $name})
DETACH DELETE p;
MATCH (k:Block {fastgraph_load: $load_id, plan: $name})
DETACH DELETE k;
MATCH (b:Bus {fastgraph_load: $load_id, plan: $name})
DETACH DELETE b;
