// Which routes are in each cluster? All are in -1 until `fastgraph partition` has run.
MATCH (r:Route) WHERE coalesce(r.day_type, $day) = $day
WITH r ORDER BY r.id
RETURN r.cluster AS cluster, count(r) AS size, collect(r.id) AS routes
ORDER BY size DESC
