// The tables of format version 1. The upgrades add the rest.
CREATE NODE TABLE Fastgraph(id INT64 PRIMARY KEY, format_version INT64, active_load INT64);
CREATE NODE TABLE Dataset(fastgraph_load INT64 PRIMARY KEY, record STRING, stop_groups STRING);
CREATE NODE TABLE FeedPart(number INT64 PRIMARY KEY, data BLOB, fastgraph_load INT64);
CREATE NODE TABLE Stop(
  number INT64 PRIMARY KEY, id STRING, name STRING, code STRING, station STRING,
  lat DOUBLE, lon DOUBLE, fastgraph_load INT64);
CREATE NODE TABLE Route(
  number INT64 PRIMARY KEY, id STRING, name STRING, line_id STRING, line STRING, headsign STRING,
  mode INT64, retimed BOOLEAN, cluster INT64, fastgraph_load INT64);
CREATE NODE TABLE Flow(
  id INT64 PRIMARY KEY, board INT64, alight INT64, passengers INT64, fastgraph_load INT64);
CREATE NODE TABLE Plan(
  name STRING PRIMARY KEY, served INT64, max_wait INT64, record STRING, fastgraph_load INT64);
CREATE NODE TABLE Bus(
  id INT64 PRIMARY KEY, plan STRING, number INT64, name STRING, trip_id STRING, block INT64,
  peak_load DOUBLE, times INT32[], fastgraph_load INT64);
// Nobody looks a passenger up by key, and the index would be two thirds of the file.
CALL enable_default_hash_index=false;
CREATE NODE TABLE Passenger(id INT64 PRIMARY KEY, time INT64, day INT64, fastgraph_load INT64);
CALL enable_default_hash_index=true;
CREATE REL TABLE STOPS_AT(
  FROM Route TO Stop, sequence INT64, seconds INT64, pickup BOOLEAN, drop_off BOOLEAN);
CREATE REL TABLE TRAVELS(FROM Passenger TO Flow);
CREATE REL TABLE BOARDS_AT(FROM Flow TO Stop);
CREATE REL TABLE ALIGHTS_AT(FROM Flow TO Stop);
CREATE REL TABLE SERVES(FROM Route TO Flow);
CREATE REL TABLE OVERLAPS(FROM Route TO Route, passengers INT64);
CREATE REL TABLE DEPARTS(FROM Route TO Bus, time INT64, served INT64);
CREATE REL TABLE SCHEDULES(FROM Plan TO Bus);
