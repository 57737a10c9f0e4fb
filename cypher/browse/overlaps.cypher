// Which routes share the most passengers?
MATCH (a:Route)-[o:OVERLAPS]->(b:Route)
RETURN a, o, b
ORDER BY o.passengers DESC LIMIT 60
