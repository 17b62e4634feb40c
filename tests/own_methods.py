"""Users' methods for tests, as the text of their files."""

import textwrap

from kuracore.experiment.attachments.code import templates

EULER = """\
import numpy as np


def step(system, t, sigma, dt):
    new = sigma + dt * system.velocity(t, sigma)
    return new / np.linalg.norm(new, axis=1, keepdims=True)
"""
RK4 = """\
import numpy as np


def step(system, t, sigma, dt):
    a = system.velocity(t, sigma)
    b = system.velocity(t + dt / 2, sigma + dt / 2 * a)
    c = system.velocity(t + dt / 2, sigma + dt / 2 * b)
    d = system.velocity(t + dt, sigma + dt * c)
    new = sigma + dt / 6 * (a + 2 * b + 2 * c + d)
    return new / np.linalg.norm(new, axis=1, keepdims=True)
"""
ROTATION = templates()["rotation.py"].code


def euler_with(statements, top=""):
    """Euler's method, with these statements from line 5 on, and `top` at the end of the file."""
    head, tail = EULER.split("    new = ")
    return f"{head}{textwrap.indent(statements, '    ')}\n    new = {tail}{top}\n"


def lane(code, dt=0.03, **keys):
    return {"method": "python", "code": code, "source": "mine.py", "dt": dt, **keys}
