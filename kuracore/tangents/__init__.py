"""How fast small differences grow along a lane's own path."""
