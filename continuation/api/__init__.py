"""The public functions, which join the rooms: a model goes in, a solver or the algebra works, a view shows."""
