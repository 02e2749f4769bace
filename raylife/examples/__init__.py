"""Published data sets, read with ``example:NAME``."""

from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from raylife.inference.core.errors import unknown


@dataclass(frozen=True)
class Example:
    name: str
    description: str
    credit: str
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def content(self) -> bytes:
        return files(__name__).joinpath(f"{self.name}.csv").read_bytes()


EXAMPLES = (
    Example(
        "ball-bearings",
        "23 bearings run to failure, in millions of revolutions",
        "Lieblein and Zelen (1956), J. Res. NBS 57; as given in surpyval",
    ),
    Example(
        "turbine-wheels",
        "432 wheels, each inspected once for cracks, in hours",
        "Nelson (1982), Applied Life Data Analysis; as given in R's survival",
    ),
    Example(
        "glass-capacitors",
        "8 cells of 8 capacitors, each stopped at its 4th failure, in hours",
        "Meeker and Escobar (1998); as given in R's survival",
        {"unit": "hours"},
    ),
    Example(
        "fluid-34kv",
        "19 breakdown times of an insulating fluid at 34 kV, in minutes",
        "Nelson (1982); as given in R's survival",
    ),
    Example(
        "fluid-30kv",
        "12 breakdown times at 30 kV, 2 of them censored, in units of 4 hours",
        "Nelson (1982); as given by Mostert, Bekker and Roux",
    ),
    Example(
        "fluid-voltages",
        "76 breakdown times of that fluid at seven voltages (voltage_kV), in minutes",
        "Nelson (1970); as given in R's Sleuth3",
        {"unit": "minutes"},
    ),
    Example(
        "device-a",
        "165 devices at four temperatures (temp_C), in hours",
        "Hooper and Amster (1990); as given in R's SMRD",
        {"unit": "hours"},
    ),
    Example(
        "device-g",
        "30 devices in the field that fail by surge or wear-out (mode), in kilocycles",
        "Meeker and Escobar (1998)",
    ),
    Example(
        "air-conditioners",
        "213 times between failures on 13 aircraft (aircraft), in hours",
        "Proschan (1963); as given in R's trtools",
        {"unit": "hours"},
    ),
    Example(
        "carbon-fibres",
        "132 strengths of carbon fibres at two gauge lengths (gauge_mm), in GPa",
        "Bader and Priest (1982)",
        {"time": "strength_GPa"},
    ),
    Example("march-rain", "30 March rainfalls, in inches", "Hinkley (1977), Applied Statistics 26"),
    Example("acharya-sequence", "14 simulated lifetimes, in order", "Acharya, Table 1"),
    Example(
        "coal-intervals",
        "190 gaps between coal-mine disasters, in days and in order",
        "Jarrett (1979), Biometrika 66; as given in R's boot",
        {"zero_before": 1.0},  # two disasters fell on one day
    ),
    Example(
        "alloy-a",
        "21 fatigue cracks, measured as they grew towards 1.6 inches, for raylife degradation",
        "Hudak et al. (1978); Lu and Meeker (1993); as given in R's nlme",
        {"id": "specimen", "time": "megacycles", "measure": "inches", "fails_at": 1.6},
    ),
    Example(
        "valve-seats",
        "48 replacements of valve seats on 41 diesel engines, in days, for raylife repairs",
        "Nelson and Doganaksoy (1989); as given in R's survival",
    ),
    Example(
        "growth-test",
        "22 failures of one system under development, in hours, for raylife repairs",
        "As given in the Python package reliability",
    ),
)


def find(name: str) -> Example:
    by_name = {example.name: example for example in EXAMPLES}
    if (key := name.strip().lower().replace("_", "-")) not in by_name:
        raise unknown("example", name, by_name)
    return by_name[key]
