// Remove a plan and its buses. Ladybug is many times quicker if the plan goes first.
MATCH (p:Plan {fastgraph_load: $load_id, name: $name})
DETACH DELETE p;
MATCH (b:Bus {fastgraph_load: $load_id, plan: $name})
DETACH DELETE b;
