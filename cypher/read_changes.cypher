// Which passengers of one flow go on as which of another? Each is counted from its flow's first.
MATCH (a:Flow {fastgraph_load: $load_id})-[c:CONTINUES]->(b:Flow)
WHERE a.id >= $first AND a.id < $past
RETURN a.id / 5000 AS batch, collect(a.id) AS earlier, collect(b.id) AS later,
       collect(c.between_s) AS between_s, collect(c.passengers) AS passengers,
       collect(c.before) AS before, collect(c.after) AS after
