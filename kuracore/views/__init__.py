"""What can be shown. A view describes its panels, and the window and the figures draw them."""
