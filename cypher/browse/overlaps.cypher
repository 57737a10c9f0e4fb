// Which routes share the most passengers?
MATCH (a:Route)-[o:OVERLAPS]->(b:Route)
WHERE coalesce(a.day_type, $day) = $day
RETURN a, o, b
ORDER BY o.passengers DESC LIMIT 60
