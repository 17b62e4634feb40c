"""Typed terms to start from."""

from typing import NamedTuple


class Example(NamedTuple):
    label: str
    formula: str
    parameters: dict[str, float]
    dimension: int = 0  # the D that it needs, or 0 for any


EXAMPLES = (
    Example("Self-attention", "neighbours(exp(beta*dot(sigma, sigma_j))*sigma_j)", {"beta": 1.5}),
    Example("Coupling that grows with the order", "a*norm(p)^2*p", {"a": 2}),
    Example(
        "Only close oscillators pull", "neighbours((dot(sigma, sigma_j) > b)*sigma_j)", {"b": 0.5}
    ),
    Example("A preferred axis", "a*sigma[1]*e1", {"a": 1}),
    Example("A kick at t = 5", "a*pulse(t, 5, 0.5)*e1", {"a": 4}),
    Example("Turning around p", "a*cross(p, sigma)", {"a": 1}, 3),
    Example("A third harmonic", "a*neighbours(sin(3*(theta_j - theta)))", {"a": 1}, 2),
    Example("Winfree's pulses", "-a*sin(theta)*neighbours(1 + cos(theta_j))", {"a": 0.6}, 2),
    Example("Active rotators", "-b*sin(theta)", {"b": 1}, 2),
    Example(
        "Coupling in proportion to |ω|",
        "a*abs(omega)*neighbours(sin(theta_j - theta))",
        {"a": 2},
        2,
    ),
)
