// Add routes to their day types.
UNWIND range(0, size($number) - 1) AS i
MATCH (d:DayType {fastgraph_load: $load_id, name: $day_type[i]})
CREATE (:Route {
  fastgraph_load: $load_id, number: $number[i], id: $id[i], name: $name[i], line_id: $line_id[i],
  line: $line[i], headsign: $headsign[i], mode: $mode[i], retimed: $retimed[i],
  cluster: $cluster[i], day_type: $day_type[i], whole_minutes: $whole_minutes[i],
  counted: $counted[i]})
  -[:RUNS_ON]->(d)
