// Between which places do passengers travel?
MATCH (f:Flow {fastgraph_load: $load_id})
WHERE f.id >= $first AND f.id < $past
RETURN f.id / 5000 AS batch, collect(f.id) AS id, collect(f.board) AS board,
       collect(f.alight) AS alight, collect(f.passengers) AS passengers
