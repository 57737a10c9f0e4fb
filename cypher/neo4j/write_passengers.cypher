// Add passengers. Those of the i-th flow stand in the columns from start[i] to start[i + 1].
UNWIND range(0, size($flow) - 1) AS i
MATCH (f) WHERE elementId(f) = $flow[i]
UNWIND range($start[i], $start[i + 1] - 1) AS p
CREATE (:Passenger {fastgraph_load: $load_id, time: $time[p], day: $day[p]})-[:TRAVELS]->(f)
