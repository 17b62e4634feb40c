"""Lyapunov exponents, and the tangent vectors that give them."""
