// Record a plan. Its buses follow in the same transaction.
CREATE (:Plan {
  fastgraph_load: $load_id, name: $name, day_type: $day_type, served: $served,
  max_wait: $max_wait, record: $record})
