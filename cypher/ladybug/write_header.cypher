// Record the format, and the load in use.
CREATE (:Fastgraph {id: 1, format_version: $format_version, active_load: $load_id})
