// Add passengers. Those of the i-th flow stand from start[i] to start[i + 1] among the arrivals,
// each of which is day * $day_unit + time.
UNWIND range(0, size($flow) - 1) AS i
MATCH (f) WHERE elementId(f) = $flow[i] AND f.id = $first + i
UNWIND $arrivals[$start[i]..$start[i + 1]] AS arrival
CREATE (:Passenger {fastgraph_load: $load_id, time: arrival % $day_unit, day: arrival / $day_unit})
  -[:TRAVELS]->(f)
