"""The farm explorer. `explorer.py` joins its three parts, and is the place to start reading.

- State: `state.py` is what the user has chosen, and `opening.py` the first choice. `workbench.py` keeps the results
  in step with it, through `assessment.py`, `water.py`, `optimising.py` and the threads of `jobs.py`.
- Drawing: `canvas.py` and `chart.py` describe the map, `words.py` writes the text around it, and `still.py` is the
  figure for a page with no kernel.
- Controls: `controls.py`.

The browser's side has the same three parts, which `map.js` joins: `state.js`, `drawing.js` and `controls.js`.
`load.js` lets them import each other inside a widget.
"""

from wec_kit.views.explorer.explorer import Explorer
from wec_kit.views.explorer.state import MAX_DEVICES

__all__ = ["MAX_DEVICES", "Explorer"]
