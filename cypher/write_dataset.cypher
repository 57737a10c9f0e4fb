// Record a load.
CREATE (:Dataset {fastgraph_load: $load_id, record: $record, stop_groups: $stop_groups})
