// How many passengers could take either of two routes?
COPY OVERLAPS FROM (
  MATCH (a:Route)-[:SERVES]->(f:Flow)<-[:SERVES]-(b:Route)
  WHERE a.number < b.number
  RETURN a.number, b.number, CAST(sum(f.passengers) AS INT64)
)
