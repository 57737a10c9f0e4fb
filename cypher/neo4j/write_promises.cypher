// Add the standards and meets that a plan is held to.
MATCH (p:Plan {fastgraph_load: $load_id, name: $plan, day_type: $day_type})
UNWIND $rows AS row
CREATE (p)-[:PROMISES]->(s:PlanPromise {fastgraph_load: $load_id, plan: $plan, day_type: $day_type})
SET s += row
