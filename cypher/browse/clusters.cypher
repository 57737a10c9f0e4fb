// Which routes are in each cluster? All are in -1 until `fastgraph partition` has run.
MATCH (r:Route)
WITH r ORDER BY r.id
RETURN r.cluster AS cluster, count(r) AS size, collect(r.id) AS routes
ORDER BY size DESC
