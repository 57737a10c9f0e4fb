// Which plans are stored?
MATCH (p:Plan {fastgraph_load: $load_id})
RETURN p.name AS name, p.record AS record
ORDER BY name
