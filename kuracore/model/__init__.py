"""The model: its sections, networks and terms, and its equations in plain NumPy.

The paper is M. A. M. de Aguiar, "On the numerical integration of the multidimensional Kuramoto
model". Its symbols are kept, except that q = K p − F(t) takes the place of its p_k = K p.

    motion        dσᵢ/dt, Uᵢ and Vᵢ          Eqs. (6) and (10) to (12)
    planes        Wᵢ from its components     Eqs. (4), (15) and (40)
    exponential   exp(Vᵢ Δt) and the βs      Eqs. (17), (19), (24) and (28) to (31)
    coupling      K                          Eqs. (36) and (39)
    forcing       F(t)                       Eqs. (42) and (43)
"""
