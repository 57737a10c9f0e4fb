// Record a plan. Its buses follow in the same transaction.
CREATE (:Plan {
  fastgraph_load: $load_id, name: $name, served: $served, max_wait: $max_wait, record: $record})
