"""Reading users' files. A reader returns the one reading that a file has, or asks."""
