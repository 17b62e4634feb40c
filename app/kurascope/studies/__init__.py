"""Views that ask a question of the experiment."""
