"""One line for each measurement."""

import numpy as np


def show(name, repeats, *, at_least=None, at_most=None):
    median, verdict = np.median(repeats), ""
    if at_least or at_most:
        met = median >= at_least if at_least else median <= at_most
        verdict = f"target {'≥' if at_least else '≤'} {at_least or at_most}: {'met' if met else 'MISSED'}"
    print(f"  {name:52}{median:8.3g}  ({min(repeats):.3g} to {max(repeats):.3g})  {verdict}", flush=True)
