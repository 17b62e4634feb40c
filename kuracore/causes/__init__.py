"""Which method, with which slip, made an imported trajectory."""
