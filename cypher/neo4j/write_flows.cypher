// Add flows, each joined to the stops where its passengers board and alight.
UNWIND range(0, size($id) - 1) AS i
CREATE (f:Flow {
  fastgraph_load: $load_id, id: $id[i], board: $board[i], alight: $alight[i],
  passengers: $passengers[i], day_type: $day_type[i]})
WITH f, i
CALL (f, i) {
  UNWIND $boards_at[i] AS stop
  MATCH (s) WHERE elementId(s) = $stop_element[toString(stop)] AND s.number = stop
  CREATE (f)-[:BOARDS_AT]->(s)
}
CALL (f, i) {
  UNWIND $alights_at[i] AS stop
  MATCH (s) WHERE elementId(s) = $stop_element[toString(stop)] AND s.number = stop
  CREATE (f)-[:ALIGHTS_AT]->(s)
}
RETURN collect($id[i]) AS number, collect(elementId(f)) AS element
