// Join routes to their stops.
UNWIND range(0, size($route) - 1) AS i
MATCH (r:Route {fastgraph_load: $load_id, number: $route[i]})
MATCH (s) WHERE elementId(s) = $stop_element[i] AND s.number = $stop[i]
CREATE (r)-[:STOPS_AT {
  sequence: $sequence[i], seconds: $seconds[i], pickup: $pickup[i], drop_off: $drop_off[i],
  spread_s: $spread_s[i]}]->(s)
