// Remove one load's nodes that have the label LABEL, in batches that bound the server's memory.
MATCH (n:LABEL {fastgraph_load: $load_id})
CALL (n) { DETACH DELETE n } IN $writers CONCURRENT TRANSACTIONS OF $batch ROWS
