// Remove the last node of a load.
MATCH (d:Dataset {fastgraph_load: $load_id})
DETACH DELETE d
