"""What the name of a column or array says that it is in a trajectory."""

import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

from kuracore.readers.tables.names import NamedQuantity, quantity_of
from kuracore.readers.tables.units import split_unit
from kuracore.readers.trajectories.arrangements import ANGLE_PAIRS


class Role(Enum):
    """Each value is the pattern of its names. The first that matches decides."""

    TIME = r"t|tt|ts|times?|zeit|temps|tiempo|tempo|t_?(out|vec|span|eval|grid|list|vals?|arr\w*)"
    STEP = r"[in]?_?steps?|it|iter|iterations?|frames?|samples?|nt"
    INDEX = r"[ijkn]|id|idx|index|no|nr|osc|oscillators?|nodes?|particles?|unnamed: 0"
    LANE = r"lane"
    ABS_P = r"r|rho|\|[prz]\||(abs|norm|mod)[_(]?[prz]\)?|p_?(abs|norm|mod)|order[_ ]?(param\w*)?"
    PSI = r"psi|ψ|arg[_(]?[pz]\)?|mean[_ ]?phase"
    P = r"p|p[_(\[]?([1-9]?\d|[xyzw])[)\]]?|(re|im)[_( ]?p\)?"
    POLAR = r"(polar|colat\w*|inclination|zenith)[\W_\d]*"
    ELEVATION = r"(el|elev|elevation|lat|latitude)[\W_\d]*"
    AZIMUTH = r"(az|azimuth|lon|longitude)[\W_\d]*"
    THETA = r"(thetas?|θ|th|phases?|angles?)(_?i|_deg\w*|_rad\w*)?[\W_\d]*"
    PHI = r"(phis?|φ|psi|ψ)(_?i|_deg\w*|_rad\w*)?[\W_\d]*"
    COMPONENT = r"(sigma|σ)[\W_\dxyz]*"
    OTHER = r"dt|h|energy|name|norm|rejected|error_\w+"


ANGLE_ROLES = {Role.POLAR, Role.ELEVATION, Role.AZIMUTH, Role.THETA, Role.PHI}
MEAN_ROLES = {Role.ABS_P, Role.PSI, Role.P}


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """Return a column's role. Of a name within a struct or group, the last part counts."""
    stem = re.split(r"[./](?=[^\W\d]+$)", split_unit(name)[0])[-1]
    stem = re.sub(r" ?[(\[][^\W\d]+[)\]]$", "", stem) if stem[:3] not in ("abs", "arg") else stem
    for role in Role:
        if re.fullmatch(role.value, stem):
            return role
    is_fourth_axis = re.fullmatch(r"w[\W_\d]*", stem)
    if not is_fourth_axis and quantity_of(name) in (NamedQuantity.FREQUENCY, NamedQuantity.ERROR):
        return Role.OTHER
    return None


def state_columns(names: Sequence[str]) -> list[int]:
    """Return the positions of the columns that, by their names, can hold the states."""
    roles = [role_of(name) for name in names]
    left = [n for n, role in enumerate(roles) if role is not Role.OTHER]
    if states := [n for n in left if roles[n] in (*ANGLE_ROLES, Role.COMPONENT)]:
        components = [n for n in states if roles[n] is Role.COMPONENT]
        return components or states
    if Role.P in roles and roles.count(Role.P) > 1 and roles.count(None) <= 2:
        return [n for n in left if roles[n] is Role.P]
    unknown = [n for n in left if roles[n] not in MEAN_ROLES]
    means = [n for n in left if roles[n] in MEAN_ROLES]
    return (unknown if len(unknown) > 1 else means) or left or list(range(len(names)))


def named_layouts(names: Sequence[str]) -> tuple[str, ...]:
    """Return the layouts that the names allow, or none if the names tell nothing."""
    roles = list(dict.fromkeys(map(role_of, names)))
    by_roles: dict[tuple[Role | None, ...], tuple[str, ...]] = {
        (Role.ABS_P,): ("abs-p",),
        (Role.ABS_P, Role.PSI): ("r-psi",),
        (Role.P,): ("p",),
        (Role.COMPONENT,): ("vectors",),
        (Role.POLAR, Role.AZIMUTH): ("polar-azimuth",),
        (Role.AZIMUTH, Role.POLAR): ("azimuth-polar",),
        (Role.AZIMUTH, Role.ELEVATION): ("azimuth-elevation",),
        (Role.ELEVATION, Role.AZIMUTH): ("elevation-azimuth",),
    }
    if roles and set(roles) <= ANGLE_ROLES and tuple(roles) not in by_roles:
        return ("angles",) if len(roles) == 1 else tuple(ANGLE_PAIRS)
    return by_roles.get(tuple(roles), ())


def order_by_names(names: Sequence[str]) -> list[int]:
    """Return the order that sorts names like theta2, theta1 or y, x; others keep their order."""
    numbered = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name) for name in names]
    if len({found and (found[1], found[3]) for found in numbered}) == 1 and numbered[0]:
        numbers = [int(found[2]) for found in numbered if found]
        return sorted(range(len(names)), key=numbers.__getitem__)
    if len({name[:-1] for name in names}) == 1 and {n[-1:].lower() for n in names} <= set("xyz"):
        return sorted(range(len(names)), key=lambda n: names[n].lower())
    return list(range(len(names)))


def out_of_order(names: Sequence[str]) -> tuple[str, str] | None:
    """Find two names such as theta10 and theta2, or y and x, of which the first should be later."""
    last: dict[str, tuple[list[int], str]] = {}
    for name in names:
        if re.fullmatch(r"[a-z]?_?[xyz]", name.lower()):
            stem, place = name[:-1] + "#", [ord(name[-1].lower())]
        else:
            stem, place = re.sub(r"\d+", "#", name), list(map(int, re.findall(r"\d{1,9}", name)))
        if len(place) == 1 and stem in last and place < last[stem][0] and names.count(name) == 1:
            return last[stem][1], name
        last[stem] = place, name
    return None
