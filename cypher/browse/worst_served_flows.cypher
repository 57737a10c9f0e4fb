// Of the 40 busiest flows, which have the smallest share served?
// One hop at a time, because the server takes seconds to plan a longer pattern.
MATCH (f:Flow) WHERE coalesce(f.day_type, $day) = $day
WITH f ORDER BY f.passengers DESC LIMIT 40
MATCH (origin)<-[:BOARDS_AT]-(f)-[:ALIGHTS_AT]->(destination)
WITH f, origin, destination
OPTIONAL MATCH (origin)<-[on:STOPS_AT]-(r) WHERE coalesce(r.day_type, $day) = $day
WITH f, origin, destination, on, r
OPTIONAL MATCH (r)-[off:STOPS_AT]->(destination)
WITH f, origin, destination, on,
     CASE WHEN on.pickup AND off.drop_off AND on.sequence < off.sequence THEN r END AS route
OPTIONAL MATCH (route)-[:DEPARTS]->(b {plan: $plan})
WITH f, min(origin.name) AS origin, min(destination.name) AS destination,
     collect(b.times[on.sequence]) AS passes
MATCH (plan:Plan {name: $plan}) WHERE coalesce(plan.day_type, $day) = $day
// Sorting the buses into hours saves comparing each with every passenger.
WITH f, origin, destination, plan.max_wait AS wait, [hour IN range(0, 71) |
  [x IN passes WHERE hour * 3600 <= x <= (hour + 1) * 3600 + plan.max_wait]] AS near
WITH f, origin, destination, size([t IN [(f)<-[:TRAVELS]-(p) | p.time]
  WHERE any(x IN near[t / 3600] WHERE t <= x <= t + wait)]) AS served
RETURN origin, destination, f.passengers AS passengers, served,
       round(100.0 * served / f.passengers, 1) AS percent
ORDER BY percent
