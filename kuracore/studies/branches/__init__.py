"""Steady and rigidly rotating states, their stability, and their branches through a parameter."""
