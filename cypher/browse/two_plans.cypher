// How do two plans run a route, hour by hour?
MATCH (:Route {id: $route})-[d:DEPARTS]->(b:Bus)<-[:SCHEDULES]-(p:Plan)
WHERE p.name IN [$against, $plan] AND coalesce(p.day_type, $day) = $day
WITH d, b, p ORDER BY d.time
RETURN d.time / 3600 AS hour,
       collect(CASE p.name WHEN $against THEN b.name END) AS before,
       collect(CASE p.name WHEN $plan THEN b.name END) AS after
ORDER BY hour
