"""Frames as flat shapes, which OpenGL, QPainter or any other backend can then paint."""
