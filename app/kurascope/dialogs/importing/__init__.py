"""The one preview of a user's file, and what the file can be used as."""
