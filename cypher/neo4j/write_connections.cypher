// Join the buses of a plan between which riders are promised a change.
MATCH (:Plan {fastgraph_load: $load_id, name: $plan, day_type: $day_type})-[:SCHEDULES]->(bus)
WITH bus ORDER BY bus.number
WITH collect(bus) AS buses
UNWIND range(0, size($arrives) - 1) AS i
WITH buses[$arrives[i]] AS a, buses[$leaves[i]] AS b, i
CREATE (a)-[:CONNECTS {
  kind: $kind[i], from_sequence: $from_sequence[i], to_sequence: $to_sequence[i],
  least_s: $least_s[i]}]->(b)
