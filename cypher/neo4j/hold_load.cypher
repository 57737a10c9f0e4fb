// Keep a load from being cleared until this transaction has ended.
MATCH (d:Dataset {fastgraph_load: $load_id})
SET d.writer = true
REMOVE d.writer
