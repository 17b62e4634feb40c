"""Fields that show one value of the experiment, and ask for another."""
