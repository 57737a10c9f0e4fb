// When do the passengers of some flows reach their stop?
// A few large records cross the network many times faster than one for each flow.
MATCH (f:Flow {fastgraph_load: $load_id})
WHERE f.id >= $first AND f.id < $past
MATCH (f)<-[:TRAVELS]-(p:Passenger)
WITH f.id AS id, collect(p.day * 1000000 + p.time) AS arrivals
RETURN id / 5000 AS batch, collect(id) AS id, collect(arrivals) AS arrivals
