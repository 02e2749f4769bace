"""The options that the command line and the page share. Each makes its own face from these."""

from typing import NamedTuple


class Flag(NamedTuple):
    """``name`` is its keyword in Python. Only one with a ``label`` can be given on the page."""

    name: str
    kind: type
    metavar: str
    help: str
    label: str = ""

    @property
    def typed(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def choices(self) -> list[str]:
        return self.metavar.split("|") if self.kind is str and "|" in self.metavar else []

    @property
    def names_a_column(self) -> bool:
        return self.metavar == "COLUMN"


READING = (
    Flag("time", str, "COLUMN", "The column of times. A column is a name or a position.", "Age"),
    Flag("status", str, "COLUMN", "The column that says which units failed.", "Failed or running"),
    Flag(
        "failed",
        str,
        "VALUE",
        "The status code of a failure; or any, or blank.",
        "Code of a failure",
    ),
    Flag("lower", str, "COLUMN", "The start of each interval.", "Last seen working"),
    Flag("upper", str, "COLUMN", "The end of each interval.", "First seen failed"),
    Flag("count", str, "COLUMN", "How many units share each row.", "Number of units"),
    Flag(
        "entry",
        str,
        "COLUMN",
        "The age at which each unit came under observation.",
        "Age when first watched",
    ),
    Flag("removed", str, "COLUMN", "The units withdrawn at each failure.", "Units withdrawn"),
    Flag(
        "suspensions",
        str,
        "COLUMN",
        "A second column of times, of the units still running.",
        "Age of running units",
    ),
    Flag("at_risk", str, "COLUMN", "The numbers at risk in a life table.", "Number at risk"),
    Flag(
        "inspected",
        str,
        "COLUMN",
        "The units looked at once at each age; --count had failed.",
        "Number inspected",
    ),
    Flag(
        "readouts",
        bool,
        "",
        "The times are inspections, so each failure lies since the last.",
        "Ages are inspections",
    ),
    Flag(
        "cumulative",
        bool,
        "",
        "Counts of failures or returns, or else ages, are running totals.",
        "Running totals",
    ),
    Flag("id", str, "COLUMN", "Rows with one value here are one unit.", "Unit or system"),
    Flag(
        "wide",
        str,
        "NAME",
        "Each column is a group, and its header the value of column NAME.",
        "A column for each",
    ),
    Flag(
        "start",
        str,
        "COLUMN",
        "The date, year or meter reading at which service began.",
        "Start of service",
    ),
    Flag(
        "end",
        str,
        "COLUMN",
        "That at which the unit failed or was removed; blank if it runs.",
        "End of service",
    ),
    Flag(
        "as_of", str, "DATE", "The date of the log, which closes the open ends.", "Date of the log"
    ),
    Flag("unit", str, "UNIT", "The unit of age; days by default for dates.", "Unit of age"),
    Flag(
        "date_order",
        str,
        "dmy|mdy|ymd",
        "How to read 01/02/2024, where the file leaves it open.",
        "Order of dates",
    ),
    Flag(
        "nevada",
        bool,
        "",
        "The file is a warranty triangle: shipments, and returns by period.",
        "Warranty triangle",
    ),
    Flag("warranty", float, "AGE", "No return is recorded past this age.", "Warranty limit"),
    Flag(
        "mode",
        str,
        "COLUMN",
        "The cause of each failure; each cause gets its own law.",
        "Failure mode",
    ),
    Flag(
        "cutoff",
        str,
        "COLUMN",
        "The age past which a unit would never have entered the data.",
        "Last age recorded",
    ),
    Flag("profile", str, "FILE", "Stress that changes: the age from which each step holds."),
    Flag("ignore", list[str], "COLUMN", "A column to leave out. Repeatable.", "Leave out"),
    Flag("sheet", str, "NAME", "The sheet of a workbook, by name or position.", "Sheet"),
    Flag("rows", str, "RANGES", "The rows that hold units, as in 2-40,45-; or visible.", "Rows"),
    Flag(
        "decimal",
        str,
        "MARK",
        "The decimal mark, . or , where the file leaves it open.",
        "Decimal mark",
    ),
    Flag(
        "zero_before",
        float,
        "TIME",
        "Read a failure at time 0 as one before this time.",
        "Age 0 means before",
    ),
    Flag(
        "censored_below",
        int,
        "R",
        "Add R units that failed before the smallest time.",
        "Unlisted early failures",
    ),
    Flag(
        "censored_above",
        int,
        "K",
        "Add K units that outlived the largest time.",
        "Unlisted survivors",
    ),
    Flag(
        "design",
        str,
        "SPEC",
        "The test that gave these failure times, such as records.",
        "Design of the test",
    ),
    Flag("repair_log", bool, "", "The file is a log of repairs, as raylife repairs takes it."),
    Flag(
        "until",
        float,
        "AGE",
        "For repairs, the age to which systems with no end were watched.",
        "Watched up to age",
    ),
    Flag(
        "since",
        str,
        "DATE",
        "For repairs, when the systems with no start entered service.",
        "In service since",
    ),
    Flag(
        "gaps",
        bool,
        "",
        "For repairs, the times are those between failures.",
        "Times between failures",
    ),
    Flag(
        "fails_at",
        float,
        "LEVEL",
        "For wear, the reading at which a unit has failed.",
        "Fails at the reading",
    ),
    Flag("measure", str, "COLUMN", "For wear, the column of readings.", "Reading of wear"),
    Flag(
        "initial",
        float,
        "VALUE",
        "For wear, the reading of a unit at age 0.",
        "Reading at age 0",
    ),
    Flag(
        "to_level",
        bool,
        "",
        "For wear, use no reading after a unit's first past the level.",
        "Stop at the level",
    ),
)
_OTHERS = (
    Flag("model", str, "SPEC", "weibull, lognormal, ...; rayleigh by default.", "Model"),
    Flag(
        "prior",
        list[str],
        "[NAME=]SPEC|FILE.nc",
        "A prior, or a saved fit to update. Repeatable.",
        "Priors",
    ),
    Flag("by", list[str], "COLUMN", "Fit each group apart. Repeatable.", "Group"),
    Flag("level", float, "P", "Of intervals and bounds.", "Confidence"),
    Flag("method", str, "both|exact|mcmc", "The routes to run.", "Routes"),
    Flag("seed", int, "N", "Repeats the result on this machine.", "Seed"),
    Flag(
        "repair",
        str,
        "minimal|renewal|imperfect",
        "As bad as old, as good as new, or between.",
        "Kind of repair",
    ),
    Flag("confidence", float, "C", "How sure a pass must make it.", "Confidence"),
    Flag("units", int, "N", "The units, to find the duration.", "Units on test"),
    Flag("duration", float, "T", "The duration, to find the units.", "Duration"),
    Flag("failures", int, "N", "The failures that a pass allows.", "Failures allowed"),
    Flag(
        "repaired",
        bool,
        "",
        "Failed units are repaired or replaced, and run on.",
        "Repaired on test",
    ),
)
FLAGS = {flag.name: flag for flag in (*READING, *_OTHERS)}
