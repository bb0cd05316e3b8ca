"""What kind of wire a path is."""

import numpy as np
import pandas as pd


def follows_voltage_law(paths: pd.DataFrame) -> np.ndarray:
    kind = paths["kind"]
    return ((kind == "line") | ((kind == "path") & paths["voltage_law"])).to_numpy(bool)
