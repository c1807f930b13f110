"""The paper's case, by name."""

import numpy as np
from scipy.special import ndtr

from wec_kit.waves.climate import Climate


def fitted_yeu_climate() -> Climate:
    hs, tp = np.arange(1, 14)[:, None] / 2, np.arange(3.0, 20.0)

    def weibull(height):
        return 1 - np.exp(-((height / 2.2509) ** 1.8519))

    def lognormal(period):
        return ndtr((np.log(period) - 1.9133 - 0.1117 * hs) / (0.2814 * np.exp(-0.1615 * hs)))

    return Climate(hs, tp, (weibull(hs) - weibull(hs - 0.5)) * (lognormal(tp + 0.5) - lognormal(tp - 0.5)))
