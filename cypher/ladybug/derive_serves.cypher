// Which flows can each route carry? Those whose two stops it calls at, in order.
// The joins are on numbers because Ladybug 0.22 loses rows when one pattern runs on through a
// node that it has reached twice, as it reaches a loop's repeated stop.
COPY SERVES FROM (
  MATCH (r:Route)-[pickup:STOPS_AT]->(s:Stop)
  WHERE pickup.pickup
  WITH r.number AS route, r.day_type AS day_type, s.number AS origin, min(pickup.sequence) AS boards
  MATCH (r:Route)-[drop_off:STOPS_AT]->(s:Stop)
  WHERE r.number = route AND drop_off.drop_off AND drop_off.sequence > boards
  WITH route, day_type, origin, s.number AS destination
  MATCH (a:Stop)<-[:BOARDS_AT]-(f:Flow)-[:ALIGHTS_AT]->(b:Stop)
  WHERE a.number = origin AND b.number = destination AND f.day_type = day_type
  RETURN DISTINCT route, f.id
)
