// Add routes.
UNWIND range(0, size($number) - 1) AS i
CREATE (r:Route {
  fastgraph_load: $load_id, number: $number[i], id: $id[i], name: $name[i], line_id: $line_id[i],
  line: $line[i], headsign: $headsign[i], mode: $mode[i], retimed: $retimed[i],
  cluster: $cluster[i]})
RETURN collect($number[i]) AS number, collect(elementId(r)) AS element
