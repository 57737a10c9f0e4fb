// When do the passengers of some flows reach their stop? An arrival is day * $day_unit + time.
// A few large records cross the network many times faster than one for each flow, and each
// label or property that is not read saves about a third of the time.
MATCH (f:Flow)
WHERE $first <= f.id < $past AND f.fastgraph_load = $load_id
RETURN f.id / 5000 AS batch, collect(f.id) AS id, collect(CASE WHEN $dated
  THEN [(f)<-[:TRAVELS]-(p) | p.day * $day_unit + p.time]
  ELSE [(f)<-[:TRAVELS]-(p) | p.time] END) AS arrivals
