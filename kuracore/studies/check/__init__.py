"""Which method and slip made another program's trajectory."""
