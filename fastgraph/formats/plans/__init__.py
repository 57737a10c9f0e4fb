"""Plans as tables, workbooks and printed timetables."""
