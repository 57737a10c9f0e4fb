// What are the routes?
MATCH (r:Route {fastgraph_load: $load_id})
RETURN r.number AS number, r.id AS id, r.line_id AS line_id, r.line AS line,
       r.headsign AS headsign, r.mode AS mode, r.retimed AS retimed, r.cluster AS cluster
ORDER BY number
