// What are some of the routes?
MATCH (r:Route {fastgraph_load: $load_id})
WHERE r.number >= $first AND r.number < $past
RETURN r.number AS number, r.id AS id, r.line_id AS line_id, r.line AS line,
       r.headsign AS headsign, r.mode AS mode, r.retimed AS retimed, r.cluster AS cluster
ORDER BY number
