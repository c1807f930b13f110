"""Figures, each returned as a Matplotlib Figure, and the widgets that wrap them."""

from wec_kit.views.costs import cost_parts, site
from wec_kit.views.device import coefficients, hull, mesh_convergence, power_spectrum, rose, sea_states
from wec_kit.views.exercises import answer, check, feedback
from wec_kit.views.explorer import Explorer
from wec_kit.views.layout import layouts, pair, plane, q_by_frequency, robustness, trade_off, transect
from wec_kit.views.live import Live, say, slider
from wec_kit.views.machine import books, power_matrix, record
from wec_kit.views.sketches import sketch
from wec_kit.views.study import performance, populations, progress, projections
from wec_kit.views.style import lines
from wec_kit.views.surface import animation, farm_in_waves, field_parts, wake
from wec_kit.views.theory import graf, plane_wave, transfer_matrix

__all__ = [
    "Explorer",
    "Live",
    "animation",
    "answer",
    "books",
    "check",
    "coefficients",
    "cost_parts",
    "farm_in_waves",
    "feedback",
    "field_parts",
    "graf",
    "hull",
    "layouts",
    "lines",
    "mesh_convergence",
    "pair",
    "performance",
    "plane",
    "plane_wave",
    "populations",
    "power_matrix",
    "power_spectrum",
    "progress",
    "projections",
    "q_by_frequency",
    "record",
    "robustness",
    "rose",
    "say",
    "sea_states",
    "site",
    "sketch",
    "slider",
    "trade_off",
    "transect",
    "transfer_matrix",
    "wake",
]
