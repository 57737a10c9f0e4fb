// Add observed runs to their routes.
UNWIND range(0, size($number) - 1) AS i
MATCH (r:Route {fastgraph_load: $load_id, number: $route[i]})
CREATE (r)-[:OBSERVED]->(:Run {
  fastgraph_load: $load_id, number: $number[i], day: $day[i], name: $name[i], vehicle: $vehicle[i],
  times: $times[i]})
