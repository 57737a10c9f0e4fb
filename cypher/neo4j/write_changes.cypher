// Join the flows of one journey's legs.
UNWIND range(0, size($earlier) - 1) AS i
MATCH (a) WHERE elementId(a) = $earlier_element[i] AND a.id = $earlier[i]
MATCH (b) WHERE elementId(b) = $later_element[i] AND b.id = $later[i]
CREATE (a)-[:CONTINUES {
  between_s: $between_s[i], passengers: $passengers[i], before: $before[i], after: $after[i]}]->(b)
