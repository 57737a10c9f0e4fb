"""Networks from plain tables, and the tables that describe how their buses run."""
