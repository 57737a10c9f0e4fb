// Which routes can carry these flows? Those that call at their two stops, in order.
// What a route reaches from a stop is found once, for all the flows that board there.
UNWIND $flow AS element
MATCH (origin)<-[:BOARDS_AT]-(f)-[:ALIGHTS_AT]->(destination) WHERE elementId(f) = element
WITH origin, collect([f, destination]) AS trips
MATCH (origin)<-[pickup:STOPS_AT]-(r) WHERE pickup.pickup
WITH trips, r, pickup.sequence AS boards
WITH trips, r, COLLECT {
  MATCH (r)-[call:STOPS_AT]->(s) WHERE call.sequence > boards AND call.drop_off RETURN s
} AS later
UNWIND [trip IN trips WHERE trip[1] IN later | trip[0]] AS f
WITH DISTINCT r, f
CREATE (r)-[:SERVES]->(f)
