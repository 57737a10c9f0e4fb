// Of the 40 busiest flows, which have the smallest share served?
MATCH (plan:Plan {name: $plan})
MATCH (f:Flow)
WITH plan, f ORDER BY f.passengers DESC LIMIT 40
CALL (plan, f) {
  MATCH (r:Route)-[:SERVES]->(f)
  MATCH (f)-[:BOARDS_AT]->(:Stop)<-[c:STOPS_AT {pickup: true}]-(r)
  WHERE EXISTS {
    (f)-[:ALIGHTS_AT]->(:Stop)<-[later:STOPS_AT {drop_off: true}]-(r) WHERE later.sequence > c.sequence
  }
  MATCH (r)-[:DEPARTS]->(b:Bus {plan: plan.name})
  RETURN collect(b.times[c.sequence]) AS passes
}
WITH f, plan.max_wait AS max_wait, passes
WITH f, max_wait, [hour IN range(0, 71) |
  [x IN passes WHERE hour * 3600 <= x <= (hour + 1) * 3600 + max_wait]] AS near
WITH f, size([t IN [(f)<-[:TRAVELS]-(p) | p.time]
  WHERE any(x IN near[t / 3600] WHERE t <= x <= t + max_wait)]) AS served
RETURN head([(f)-[:BOARDS_AT]->(s) | s.name]) AS origin,
       head([(f)-[:ALIGHTS_AT]->(s) | s.name]) AS destination,
       f.passengers AS passengers, served, round(100.0 * served / f.passengers, 1) AS percent
ORDER BY percent
