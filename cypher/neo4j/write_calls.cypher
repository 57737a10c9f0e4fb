// Join routes to their stops.
UNWIND range(0, size($route) - 1) AS i
MATCH (r) WHERE elementId(r) = $route[i]
MATCH (s) WHERE elementId(s) = $stop[i]
CREATE (r)-[:STOPS_AT {
  sequence: $sequence[i], seconds: $seconds[i], pickup: $pickup[i], drop_off: $drop_off[i]}]->(s)
