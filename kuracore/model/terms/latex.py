"""The equation in force as LaTeX, in vectors and for 2D in angles. Matplotlib can typeset it."""

import re

import numpy as np

from kuracore.model.coupling import BlockCoupling, ScalarCoupling
from kuracore.model.language.syntax import Syntax, parse_term
from kuracore.model.terms import built_in
from kuracore.model.terms.equation import added_terms, term_kinds
from kuracore.model.terms.formula_terms import CouplingByGroupTerm, HigherOrderTerm
from kuracore.model.terms.term import FieldTerm, Sections, Term

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega"
)
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a text holds together
_SIGNS = {"<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq"}
_BETWEEN = {"dot": r"\cdot", "·": r"\cdot", "cross": r"\times", "×": r"\times"}
_AROUND = {
    "norm": (r"\left|", r"\right|"),
    "abs": (r"\left|", r"\right|"),
    "sqrt": (r"\sqrt{", "}"),
}
_OPERATORS = ("sin", "cos", "tan", "tanh", "exp", "log")
_OVER_NEIGHBOURS: dict[type[Term], str] = {
    built_in.MeanCoupling: r"\frac{1}{N} \sum_{J}",
    built_in.NetworkCoupling: r"\frac{1}{d_i} \sum_{J} A_{iJ}",
    built_in.GroupCoupling: r"\sum_{J} \frac{w_{g(i) g(J)}}{N_{g(J)}}",
}
_OVER_TRIANGLES = r"\frac{1}{d^{\triangle}_i} \sum_{(j,k) \in \triangle_i}"


class _Writer:
    def __init__(self, present: Sections, *, in_angles: bool = False) -> None:
        self._present, self._in_angles = present, in_angles
        self._over = _OVER_NEIGHBOURS[term_kinds(present)[0]]
        parameters = present.parameters or ()
        self._own = {
            "sigma",
            "theta",
            "omega",
            *(k for k, v in parameters if not isinstance(v, float)),
        }

    def over(self, *indices: str) -> str:
        """Write the mean over the neighbours, for each index."""
        if self._over.startswith(r"\frac{1}{N}") and len(indices) > 1:
            return rf"\frac{{1}}{{N^{len(indices)}}} \sum_{{{','.join(indices)}}}"
        return " ".join(self._over.replace("J", index) for index in indices)

    def written(self, tree: Syntax, least: int = _SUM, own: str = "i", other: str = "j") -> str:
        """Write a part, in brackets if it holds together less tightly than `least`."""
        text, binding = self._written(tree, own, other)
        return text if binding >= least else rf"\left({text}\right)"

    def _written(self, tree: Syntax, own: str, other: str) -> tuple[str, int]:
        def part(n: int, least: int = _SUM) -> str:
            return self.written(tree.parts[n], least, own, other)

        kind, every = tree.kind, range(len(tree.parts))
        if kind == "number":
            digits, _, power = tree.text.lower().partition("e")
            return (rf"{digits} \times 10^{{{int(power)}}}", _PRODUCT) if power else (digits, _ATOM)
        if kind == "name":
            return self._name(tree.text, own, other), _ATOM
        if kind in _BETWEEN or (kind == "call" and tree.text in _BETWEEN):
            sign = _BETWEEN.get(kind) or _BETWEEN[tree.text]
            return rf"\left({part(0, _PRODUCT)} {sign} {part(1, _PRODUCT)}\right)", _ATOM
        if kind == "call":
            return self._call(tree, own, other)
        if kind == "compare":
            signs = ["", *(_SIGNS[sign] for sign in tree.text.split())]
            return rf"\left[{' '.join(f'{signs[n]} {part(n)}' for n in every)}\right]", _ATOM
        if kind == "*":  # a sum over others reaches to the end of its product
            left = part(0, _POWER if r"\sum" in part(0) else _PRODUCT)
            gap = r"\cdot" if (right := part(1, _PRODUCT))[0].isdigit() else r"\,"
            return f"{left} {gap} {right}", _PRODUCT
        return {
            "negative": lambda: (f"-{part(0, _PRODUCT)}", _SUM),
            "vector": lambda: (rf"\left({', '.join(map(part, every))}\right)", _ATOM),
            "index": lambda: (rf"\left({part(0)}\right)_{{{part(1)}}}", _POWER),
            "^": lambda: (f"{{{part(0, _ATOM)}}}^{{{part(1)}}}", _POWER),
            "/": lambda: (_fraction(part(0), part(1)), _POWER),
            "+": lambda: (f"{part(0)} + {part(1)}".replace("+ -", "- "), _SUM),
            "-": lambda: (f"{part(0)} - {part(1, _PRODUCT)}", _SUM),
        }[kind]()

    def _name(self, name: str, own: str, other: str) -> str:
        whose = {"_j": other, "_k": "k"}.get(name[-2:], own)
        stem, index = re.split("_|(?=[0-9])|$", re.sub("_[ijk]$", "", name), maxsplit=1)
        has_index = stem == "sigma" or re.sub("_[ijk]$", "", name) in self._own
        below = ",".join(filter(None, (whose * has_index, index.replace("_", ","))))
        symbol = (
            f"\\{stem}" if stem in _GREEK.split() else rf"\mathrm{{{stem}}}" if stem[1:] else stem
        )
        return f"{symbol}_{{{below}}}" if below else symbol

    def _call(self, tree: Syntax, own: str, other: str) -> tuple[str, int]:
        name, body = tree.text, tree.parts[0]
        if name == "mean":
            dummy = "m" if own == "l" else "l"
            return rf"\left\langle {self.written(body, _SUM, dummy)} \right\rangle_{dummy}", _POWER
        if name in ("neighbours", "neighbors", "triangles"):
            over = _OVER_TRIANGLES if name == "triangles" else self.over("j")
            over = re.sub(r"(?<=[_{(])i", own, over)
            return f"{over} {self.written(body, _PRODUCT, own)}", _PRODUCT
        inside = ", ".join(self.written(each, _SUM, own, other) for each in tree.parts)
        if name in _AROUND:
            return inside.join(_AROUND[name]), _ATOM
        symbol = f"\\{name}" if name in _OPERATORS else rf"\mathrm{{{name}}}"
        return rf"{symbol}\left({inside}\right)", _POWER

    def coupling(self) -> str:
        coupling = self._present.coupling
        K = "K_{g(i)}" if coupling.kind == "groups" else "K"
        delay, then = self._present.delay, ""
        if delay:
            then = r"(t - \tau)" if isinstance(delay.tau, float) else r"(t - \tau_{ij})"
        if self._in_angles and isinstance(coupling, ScalarCoupling):
            return rf"k \, {self.over('j')} \sin(\theta_j{then} - \theta_i)"
        if self._in_angles and isinstance(coupling, BlockCoupling):
            return rf"k_1 {self.over('j')} \sin(\theta_j{then} - \theta_i - \gamma)"
        is_mean = self._over == _OVER_NEIGHBOURS[built_in.MeanCoupling] and "ij" not in then
        return self._along(
            f"{K} p{then}" if is_mean else rf"{K} \, {self.over('j')} \sigma_j{then}"
        )

    def _along(self, vector: str) -> str:
        return rf"\sigma_i^\perp \cdot {vector}" if self._in_angles else vector

    def term(self, term: Term) -> str:
        if isinstance(term, HigherOrderTerm):
            over = _OVER_TRIANGLES if "triangles" in term.formula else self.over(*term.indices)
            return (
                rf"{term.symbol} \, {over} {term.in_angles if self._in_angles else term.in_vectors}"
            )
        if not isinstance(term, FieldTerm):
            return r"\mathrm{" + term.name.replace(" ", r"\ ") + "}"
        tree = parse_term(term.formula)
        if term.is_phase == self._in_angles:
            return self.written(tree)
        if self._in_angles:
            return self._along(self.written(tree, _POWER))
        return rf"\sigma_i^\perp \, {self.written(tree, _PRODUCT)}"

    def terms(self) -> list[str]:
        present, kinds = self._present, term_kinds(self._present)
        others = [
            term for term in added_terms(present) if not isinstance(term, CouplingByGroupTerm)
        ]
        K = present.coupling.K(present.population.dimension)
        is_coupled = np.any(K) or present.coupling.kind == "groups" or not others
        terms = [self.coupling()] * bool(is_coupled) + [self.term(term) for term in others]
        if built_in.Force in kinds or built_in.GroupForce in kinds:
            terms.append("-" + self._along("f_i F(t)" if built_in.GroupForce in kinds else "F(t)"))
        if built_in.CommonNoise in kinds:
            terms.append(r"\sqrt{2T} \, " + self._along(r"\xi(t)"))
        if built_in.IndependentNoise in kinds:
            terms.append(r"\sqrt{2T} \, \xi_i(t)")
        return [terms[0], *(each if each[0] == "-" else f"+ {each}" for each in terms[1:])]


def equation_lines(present: Sections, *, in_angles: bool = False) -> list[str]:
    """Write the equation with one term to a line."""
    first, *rest = _Writer(present, in_angles=in_angles).terms()
    has_mass = built_in.Inertial in term_kinds(present)
    if in_angles:
        left = r"m \ddot\theta_i + \gamma \dot\theta_i" if has_mass else r"\dot\theta_i"
        lines = [rf"{left} = \omega_i", first if first[0] == "-" else f"+ {first}", *rest]
    else:
        motion = r"\dot\sigma_i = W_i \sigma_i + q_i - (\sigma_i \cdot q_i) \, \sigma_i"
        lines = [motion, f"q_i = {first}", *rest]
        if has_mass:
            newton = r"f_i = m (\ddot\sigma_i + |\dot\sigma_i|^2 \sigma_i) + \gamma \dot\sigma_i"
            lines[:1] = newton, motion.replace(r"\dot\sigma_i", "f_i")
    if any(r"\perp" in line for line in lines):
        lines.append(r"\sigma_i^\perp = (-\sin\theta_i, \cos\theta_i)")
    return lines


def latex(present: Sections, *, in_angles: bool = False) -> str:
    """Write the equation as an `aligned` environment, for a paper."""
    lines = equation_lines(present, in_angles=in_angles)
    rows = (
        rf"&\quad {line}" if line[0] in "+-" else line.replace(" = ", " &= ", 1) for line in lines
    )
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _fraction(above: str, below: str) -> str:
    command = r"\dfrac" if r"\sum" in above + below else r"\frac"  # or the sums are tiny
    return f"{command}{{{above}}}{{{below}}}"
