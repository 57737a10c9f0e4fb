// Which stops does a route call at?
MATCH (r:Route {id: $route})-[c:STOPS_AT]->(s:Stop)
WHERE coalesce(r.day_type, $day) = $day
RETURN r, c, s
