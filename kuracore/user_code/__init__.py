"""Users' own methods: their text, the permission to run it, and the process that runs it."""
