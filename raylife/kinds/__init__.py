"""Each kind of model at the front door: its data, words, plots and sections of a report."""

# Importing a kind registers it.
from raylife.kinds.change_point.kind import ChangePointKind as ChangePointKind
from raylife.kinds.degradation.kind import DegradationKind as DegradationKind
from raylife.kinds.lifetimes.kind import LifetimesKind as LifetimesKind
from raylife.kinds.repairs.kind import RepairsKind as RepairsKind
from raylife.kinds.systems.kind import SystemKind as SystemKind
