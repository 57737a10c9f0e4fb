// Keep a piece of the GTFS feed.
UNWIND range(0, size($number) - 1) AS i
CREATE (:FeedPart {fastgraph_load: $load_id, number: $number[i], data: $data[i]})
