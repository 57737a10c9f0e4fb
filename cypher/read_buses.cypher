// Which buses does a plan run, and on which vehicles?
MATCH (k:Block {fastgraph_load: $load_id, plan: $name, day_type: $day_type})
      -[w:RUNS]->(b:Bus)<-[d:DEPARTS]-(r:Route)
RETURN b.number AS number, r.number AS route, d.time AS departure, d.served AS served,
       k.number AS block, w.empty_s AS empty_s, b.peak_load AS peak_load, b.fixed AS fixed
ORDER BY number
