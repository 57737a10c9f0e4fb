// Which tables does this file have?
CALL show_tables() RETURN name
