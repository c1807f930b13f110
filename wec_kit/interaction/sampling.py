"""At which frequencies and directions a farm is solved, for a layout of a given size."""

from functools import cached_property

import numpy as np

from wec_kit.interaction import accuracy
from wec_kit.interaction.delivery import NO_POWER
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import InputError, warn
from wec_kit.support.memory import check_memory
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import Grid, PowerSpectrum, fixed_grid
from wec_kit.waves.sea import LONE_HARMONICS, Sea

DEFAULT_TOLERANCE = 1e-3
_BAND = 2 ** (1 / 3)  # Extents and spacings are rounded to its powers, so that layouts share models.
_LEAST_EXTENT = 100.0  # [m] at full size. In a smaller layout the lone device's own spectrum sets the step.
_WIDEST_SPACING = 100.0  # In diameters. Devices further apart need no fewer partial waves.
_CHECK_OFFSET = 0.309  # No sample of a grid offset by this falls on one of the working grid.
_CHECK_HARMONICS = 1.5  # Times those of the working grid.
# Directions that one sea state must fill before echoes weaken; at twice this they are faint.
_FAINT_FROM = 30


class Sampling:
    """The grids of one fleet in one climate.

    Parameters
    ----------
    fleet
        The devices.
    climate
        The year's sea states.
    fixed
        The frequencies that the user chose, or None for converged ones.
    tolerance
        The farm's relative error in power.
    """

    def __init__(self, fleet: Fleet, climate: WaveClimate, fixed: Grid | None, tolerance: float) -> None:
        self.fleet = fleet
        self.climate = climate
        self.fixed = fixed
        self.tolerance = tolerance

    @cached_property
    def spectrum(self) -> PowerSpectrum:
        """Where the devices, each alone, earn their power. One that absorbs no waves at all is refused."""
        spectrum = self._lone_spectrum
        if spectrum is None:
            raise InputError(
                "Alone in this climate the device absorbs no power. Give it a `pto_damping` (tune_pto finds one), "
                "and check its range of frequencies."
            )
        for device in self.fleet.devices:
            device.hydrodynamics.check_damping(spectrum.omega)
        error = accuracy.interpolation_error(self.fleet.linear, self.climate)
        for message in accuracy.complaints({"interpolation_error": error}):
            warn(message)
        return spectrum

    @cached_property
    @one_thread()
    def _lone_spectrum(self) -> PowerSpectrum | None:
        low, high = self.fleet.omega_range
        if high <= low:
            raise InputError("The devices share no range of frequencies. Build them with a wider `omega`.")
        grid = fixed_grid(np.linspace(low, high, 1500))  # Finer than any resonance that the BEM resolves.
        sea = Sea(self.climate, grid, LONE_HARMONICS)
        # Devices that stand side-on to the sea feel only each other's waves, which come from the side.
        for turn in (0, np.pi / 2):
            response = self.fleet.linear.lone_power(sea.omega, sea.directions + turn)
            power = np.einsum("fd,fdk->f", sea.weights, response)
            if power.sum() >= NO_POWER:
                return PowerSpectrum(sea.omega, power / grid.width, self.fleet.depth)
        return None

    def warn_of_band(self, grid: Grid | None = None) -> None:
        """Warn if power lies outside the `grid`, or by default outside the user's or the devices' frequencies."""
        if self._lone_spectrum is None:
            return
        grid = grid or self.fixed or fixed_grid(self._lone_spectrum.omega)
        for message in accuracy.complaints(accuracy.outside_grid(grid, self.climate, self._lone_spectrum)):
            warn(message)

    @cached_property
    def is_spread(self) -> bool:
        """Whether the sea is short-crested, so that a larger layout needs more directions."""
        few, _ = self.climate.direction_shapes(0)
        many, _ = self.climate.direction_shapes(1000)
        return len(few) != len(many)

    def extent_band(self, placement: Placement, refinement: float | None) -> float:
        """The layout's extent [m], rounded up to its band; zero if the grids do not depend on it."""
        if self.fixed and not refinement and not self.is_spread:
            return 0.0
        at_full_size = max(placement.extent / self.fleet.scale, _LEAST_EXTENT)
        return self.fleet.scale * float(_BAND ** np.ceil(np.log(at_full_size) / np.log(_BAND)))

    def spacing_band(self, placement: Placement) -> float:
        """The layout's least spacing [m], rounded down to its band."""
        diameter = 2 * self.fleet.radii.min()
        in_diameters = min(placement.spacing / diameter, _WIDEST_SPACING)
        rounded = float(_BAND ** np.floor(np.log(in_diameters) / np.log(_BAND)))
        return diameter * max(rounded, 1.0)

    def sea(self, extent: float, refinement: float | None = None) -> Sea:
        """The climate on the grids for a layout `extent` [m] across.

        With a `refinement`, they are the independent grids of a check: converged, that much finer, and offset.
        """
        harmonics = self.spectrum.harmonics(extent)
        if refinement:
            grid = self.spectrum.grid(extent, refinement, _CHECK_OFFSET)
        else:
            grid = self.fixed or self.spectrum.grid(extent, faintness=self._faintness(harmonics))
        if self.is_spread:
            memory = 300 * len(grid.omega) * harmonics  # Each wave's weight and ambient coefficients.
            check_memory(memory, f"A layout {extent:,.0f} m across", "Check its units.")
        if refinement:
            harmonics *= _CHECK_HARMONICS
        return Sea(self.climate, grid, harmonics)

    def _faintness(self, harmonics: float) -> float:
        """How far spreading has weakened the array's longest echoes: from 0 to 1.

        In a spread sea a far pair's echo arrives in every phase, and falls as 1 / kd where a long-crested one
        falls as its root. The measure is the number of directions that one sea state fills.
        """
        if not self.is_spread:
            return 0.0
        filled = self.climate.directions_filled(harmonics)
        leniency = min(self.tolerance / DEFAULT_TOLERANCE, 1)  # A tight tolerance resolves every echo.
        return float(np.clip(filled / _FAINT_FROM * leniency - 1, 0, 1))
