// Where do some routes stop?
MATCH (r:Route {fastgraph_load: $load_id})-[c:STOPS_AT]->(s:Stop)
WHERE r.number >= $first AND r.number < $past
RETURN r.number AS route, collect(c.sequence) AS position, collect(s.number) AS stop,
       collect(c.seconds) AS seconds, collect(c.pickup) AS pickup, collect(c.drop_off) AS drop_off,
       collect(coalesce(c.spread_s, -1)) AS spread_s
