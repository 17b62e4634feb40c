"""Explicit SIMD for Numba, so that a kernel reads like the formula for one oscillator.

A *pack* is one vector for each of eight oscillators, and lives in the processor's vector
registers. Its number of components is part of its type, so every kernel is specialised for its
dimension. Nothing is left to a compiler's judgement, and no sum is ever reordered.
"""
