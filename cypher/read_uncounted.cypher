// Which of some routes are of a line that no count covers?
MATCH (r:Route {fastgraph_load: $load_id})
WHERE r.number >= $first AND r.number < $past AND NOT r.counted
RETURN r.number AS number
