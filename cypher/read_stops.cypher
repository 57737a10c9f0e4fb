// What are the stops?
MATCH (s:Stop {fastgraph_load: $load_id})
RETURN s.number AS number, s.id AS id, s.name AS name, s.code AS code, s.station AS station,
       s.lat AS lat, s.lon AS lon
ORDER BY number
