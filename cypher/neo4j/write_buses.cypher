// Add buses to a plan.
MATCH (p:Plan {fastgraph_load: $load_id, name: $plan})
UNWIND range(0, size($number) - 1) AS i
MATCH (r:Route {fastgraph_load: $load_id, number: $route[i]})
CREATE (r)-[:DEPARTS {time: $time[i], served: $served[i]}]->(:Bus {
  fastgraph_load: $load_id, plan: $plan, number: $number[i], name: $name[i],
  trip_id: $trip_id[i], block: $block[i], peak_load: $peak_load[i],
  times: $times[i]})<-[:SCHEDULES]-(p)
