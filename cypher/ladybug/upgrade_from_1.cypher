// The tables of format version 2, from those of version 1. A new graph is made this way too.
ALTER TABLE Bus ADD feed_block STRING DEFAULT '';
CREATE NODE TABLE Block(
  id INT64 PRIMARY KEY, plan STRING, number INT64, departs INT64, arrives INT64, service_s INT64,
  empty_s INT64, fastgraph_load INT64);
CREATE REL TABLE NEEDS(FROM Plan TO Block);
CREATE REL TABLE RUNS(FROM Block TO Bus, sequence INT64, empty_s INT64);
