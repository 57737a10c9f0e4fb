// Remove the table named LABEL.
DROP TABLE IF EXISTS LABEL
