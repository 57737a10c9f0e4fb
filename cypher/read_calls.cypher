// Where does each route stop?
MATCH (r:Route {fastgraph_load: $load_id})-[c:STOPS_AT]->(s:Stop)
RETURN r.number AS route, c.sequence AS position, s.number AS stop, c.seconds AS seconds,
       c.pickup AS pickup, c.drop_off AS drop_off
ORDER BY route, position
