"""One file a method; see docs/contributing/adding-a-method.md. Each has

    step(context, t, h, sigma, p, out) -> (mean of out, error estimate)

which takes the state `sigma`, whose mean is `p`, from t to t + h and writes it to `out`. Only an
adaptive lane reads the estimate.

For samples within an adaptive step, see dense_output.py.
"""
