"""A coarse map of a fluid's single-phase states, from which Newton's method starts close to the right root."""

import math

import casadi as ca
import numpy as np

from eoval.thermo.dome import Coexistence, Dome
from eoval.thermo.helmholtz import Helmholtz
from eoval.thermo.values import Floats, sample

# Along half an isobar, from the saturation line outwards; the properties change fastest near the line.
_SPACING = np.linspace(0.0, 1.0, 13) ** 2
_COLUMNS = np.linspace(0.0, 1.0, 41)[1:] ** 2


class Starts:
    """Isobars, tabulated by the distance in enthalpy or entropy from the saturation line.

    The distance is negative in the liquid, and above the critical pressure it counts from the critical point's
    value. The two-phase region takes up no room in such a table, so no start is a blend of both phases.
    """

    def __init__(self, eos: Helmholtz, dome: Dome, point_at: ca.Function, T_high: float, P_high: float) -> None:
        self._log_P = _isobars(dome, P_high)
        P = np.exp(self._log_P)[:, None]
        self._line = line = Coexistence(*dome.by_pressure(self._log_P))
        colder = line.T[:, None] + (dome.T_low - line.T[:, None]) * _SPACING[:0:-1]
        hotter = line.T[:, None] * (T_high / line.T[:, None]) ** _SPACING[1:]
        T = np.hstack([colder, line.T[:, None] * (1 - 1e-9), line.T[:, None] * (1 + 1e-9), hotter])
        self._points = sample(point_at, P, T)
        self._samples = eos.sample(self._points[0], T)

    def function(self, quantity: str) -> ca.Function:
        """(ln P, distance) -> a point of the equation of state. `quantity` is "h" or "s"."""
        values = getattr(self._samples, quantity)
        liquid, vapor = (end[:, None] for end in self._line.ends(quantity))
        distances = np.where(values > (liquid + vapor) / 2, values - vapor, values - liquid)
        # An equation may go astray in the solid region, so an isobar ends at its first unstable state from above.
        is_sound = np.logical_and.accumulate(self._samples.is_stable[:, ::-1] > 0, axis=1)[:, ::-1]
        shortest, longest = distances[is_sound].min(), distances[is_sound].max()
        columns = np.concatenate([shortest * _COLUMNS[::-1], [1e-9 * shortest, 1e-9 * longest], longest * _COLUMNS])
        rows, table = [], []
        for row, log_P in enumerate(self._log_P):
            sound = is_sound[row]
            if sound.any():
                rows.append(log_P)
                table.append([np.interp(columns, distances[row, sound], part[row, sound]) for part in self._points])
        flat = np.array(table).transpose(2, 0, 1).ravel().tolist()
        lookup = ca.interpolant("starts", "linear", [rows, columns.tolist()], flat, {"lookup_mode": ["binary"] * 2})
        x = ca.MX.sym("x", 2)
        return ca.Function("start", [x], [lookup(x)])


def _isobars(dome: Dome, P_high: float) -> Floats:
    critical, low = math.log(dome.P_critical), math.log(dome.P_low)
    below = dome.by_temperature(dome.T_critical + (dome.T_low - dome.T_critical) * np.linspace(0, 1, 21)[1:] ** 2)[0]
    above = critical + (math.log(P_high) - critical) * np.linspace(0, 1, 15) ** 1.5
    return np.unique(np.concatenate([[low - 10, low - 3, low - 1], below, above]))
