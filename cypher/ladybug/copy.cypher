// Append an Arrow table to the table named LABEL. COLUMNS are its properties, in the same order.
COPY LABEL(COLUMNS) FROM $rows
