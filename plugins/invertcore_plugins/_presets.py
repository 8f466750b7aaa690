"""The built-in model boxes."""

from typing import Any

from invertcore.plugin import Options, Preset, hookimpl


def continental(_: Options) -> dict[str, Any]:
    """Two sediment layers, four of crust and three of mantle; any continental station."""
    crust = {"thickness": [0.5, 35], "vp_vs": "above", "max_decrease": 0.7}
    mantle = {"vp_vs": "above", "max_decrease": 0.4}
    return {
        "density": "brocher",
        "layers": [
            {"thickness": [0, 3], "vs": [0.2, 3.6], "vp_vs": [1.65, 8], "sediment": True},
            {"thickness": [0, 12], "vs": [0.8, 3.7], "vp_vs": [1.65, 3.5], "sediment": True},
            crust | {"vs": [2.5, 3.9], "vp_vs": [1.6, 2.0], "usual_vp_vs": 1.73},
            crust | {"vs": [2.7, 4.0]},
            crust | {"vs": [2.7, 4.1]},
            crust | {"vs": [3.2, 4.15], "depth": [18, 78]},
            {
                "thickness": [8, 60],
                "vs": [4.0, 4.9],
                "vp_vs": [1.7, 1.9],
                "max_decrease": 0,
                "usual_vs": 4.45,
            },
            mantle | {"thickness": [20, 100], "vs": [3.9, 4.9]},
            mantle | {"vs": [3.9, 4.9]},
        ],
    }


def lawrence_wiens(_: Options) -> dict[str, Any]:
    """The 22-parameter box of Lawrence & Wiens (2004), Table 1."""
    slowest = [1.70, 1.70, 2.20, 2.20, 2.20, 3.00, 3.75, 4.20, 4.40]
    fastest = [3.75, 3.75, 4.20, 4.80, 4.80, 4.80, 4.80, 4.80, 4.80]
    return {
        "density": "linear",
        "layers": [
            {
                "thickness": [0.25, 10] if layer < 8 else 0,
                "vs": bounds,
                "vp_vs": "above" if layer % 2 else [1.69, 1.78],
            }
            for layer, bounds in enumerate(zip(slowest, fastest, strict=True))
        ],
    }


@hookimpl
def invertcore_presets() -> list[Preset]:
    return [Preset("continental", continental), Preset("lawrence-wiens", lawrence_wiens)]
