"""What is wrong with a lane: before it runs, in one step, on its path and in its statistics."""
