// Append an Arrow table, whose columns are in the schema's order, to the table named LABEL.
COPY LABEL FROM $rows
