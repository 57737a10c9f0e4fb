// Add stops. Parameters are columns; the answer lets later batches find the nodes with no index.
UNWIND range(0, size($number) - 1) AS i
CREATE (s:Stop {
  fastgraph_load: $load_id, number: $number[i], id: $id[i], name: $name[i], code: $code[i],
  station: $station[i], lat: $lat[i], lon: $lon[i],
  location: point({latitude: $lat[i], longitude: $lon[i]})})
RETURN collect($number[i]) AS number, collect(elementId(s)) AS element
