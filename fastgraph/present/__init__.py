"""Results in a planner's words: sentences, tables and the report."""
