"""The search for timetabled lines, which makes only a planner's moves.

`pairs` finds the routes that change together, and `repertoire` the moves that are open to each
pair. `gains` values a move for riders, and `costs` blocks a fleet exactly. A `menu` ranks a pair's
moves by estimates, and `search` takes those that exact figures bear out. `stages` joins this
search to the annealer, which has the other lines.
"""
