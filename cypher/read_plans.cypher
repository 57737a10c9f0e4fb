// Which plans does a day type have?
MATCH (p:Plan {fastgraph_load: $load_id, day_type: $day_type})
RETURN p.name AS name, p.record AS record
ORDER BY name
