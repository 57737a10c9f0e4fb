// Which stops does a route call at?
MATCH (r:Route {id: $route})-[c:STOPS_AT]->(s:Stop)
RETURN r, c, s
