"""One panel for each section of the experiment."""
