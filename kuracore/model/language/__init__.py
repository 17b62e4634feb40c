"""The language of typed terms: its syntax, its meaning as arithmetic, and its LaTeX."""
