// What was loaded?
MATCH (d:Dataset {fastgraph_load: $load_id})
RETURN d.record AS record, d.stop_groups AS stop_groups
