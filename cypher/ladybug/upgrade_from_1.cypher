// The tables of format version 2, from those of version 1. A new graph is made this way too.
// A plan's name is no longer its key, since each day type may have one of that name.
DROP TABLE SCHEDULES;
DROP TABLE Plan;
CREATE NODE TABLE Plan(
  id INT64 PRIMARY KEY, name STRING, day_type STRING, served INT64, max_wait INT64, record STRING,
  fastgraph_load INT64);
CREATE REL TABLE SCHEDULES(FROM Plan TO Bus);
ALTER TABLE Bus ADD day_type STRING DEFAULT '';
ALTER TABLE Bus ADD feed_block STRING DEFAULT '';
ALTER TABLE Bus ADD fixed BOOLEAN DEFAULT false;
ALTER TABLE Bus ADD scheduled_s INT64 DEFAULT 0;
ALTER TABLE Route ADD day_type STRING DEFAULT '';
ALTER TABLE Route ADD whole_minutes BOOLEAN DEFAULT false;
ALTER TABLE Flow ADD day_type STRING DEFAULT '';
ALTER TABLE STOPS_AT ADD spread_s INT64;
CREATE NODE TABLE Block(
  id INT64 PRIMARY KEY, plan STRING, day_type STRING, number INT64, departs INT64, arrives INT64,
  service_s INT64, empty_s INT64, fastgraph_load INT64);
CREATE NODE TABLE DayType(
  number INT64 PRIMARY KEY, name STRING, date INT64, dates INT64[], weekdays INT64[], routes INT64,
  flows INT64, passengers INT64, recorded INT64, chained INT64, fitted INT64, drawn INT64,
  fastgraph_load INT64);
CREATE NODE TABLE Run(
  number INT64 PRIMARY KEY, day INT64, name STRING, vehicle STRING, times INT32[],
  fastgraph_load INT64);
CREATE REL TABLE NEEDS(FROM Plan TO Block);
CREATE REL TABLE RUNS(FROM Block TO Bus, sequence INT64, empty_s INT64);
CREATE REL TABLE CONNECTS(
  FROM Bus TO Bus, kind STRING, from_sequence INT64, to_sequence INT64, least_s INT64);
CREATE REL TABLE RUNS_ON(FROM Route TO DayType);
CREATE REL TABLE OBSERVED(FROM Route TO Run);
CREATE REL TABLE CONTINUES(
  FROM Flow TO Flow, between_s INT64, passengers INT64, before INT64[], after INT64[]);
