"""From a planner's files to the model: `formats` reads them, and `estimate` fills in the rest."""
