// Which routes can carry these flows? Those that call at their two stops, in order.
// A route's calls are listed once, for all the flows that board along it.
UNWIND $flow AS element
MATCH (origin)<-[:BOARDS_AT]-(f)-[:ALIGHTS_AT]->(destination) WHERE elementId(f) = element
WITH origin, f.day_type AS day_type, collect([f, destination]) AS trips
MATCH (origin)<-[call:STOPS_AT]-(r) WHERE call.pickup AND r.day_type = day_type
WITH r, collect([call.sequence, trips]) AS boardings
WITH r, boardings, COLLECT {
  MATCH (r)-[call:STOPS_AT]->(s)
  RETURN CASE WHEN call.drop_off THEN s ELSE false END ORDER BY call.sequence
} AS drop_offs
UNWIND boardings AS boarding
WITH r, boarding[1] AS trips, drop_offs[boarding[0] + 1..] AS later
UNWIND [trip IN trips WHERE trip[1] IN later | trip[0]] AS f
WITH DISTINCT r, f
CREATE (r)-[:SERVES]->(f)
