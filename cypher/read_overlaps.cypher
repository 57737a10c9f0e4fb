// How many passengers does each pair of routes share?
MATCH (a:Route {fastgraph_load: $load_id})-[o:OVERLAPS]->(b:Route)
WHERE a.number >= $first AND a.number < $past
RETURN a.number AS first, b.number AS second, o.passengers AS passengers
ORDER BY first, second
