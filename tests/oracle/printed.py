"""The numbers on the terminal or on a page, each with the label that a reader would give it."""

import re
from html import unescape

from tests.oracle.naive import Label

NUMBER = r"-?\d[\d,]*\.?\d*(?:e-?\d+)?"
TITLES = {
    r"B([\d.]+) life": lambda x: f"life(p={float(x) / 100:g}",
    r"Median life()": lambda _: "life(p=0.5",
    r"Mean life()": lambda _: "mean-life(",
    r"Reliability at (\S+)": lambda t: f"reliability(t={t}",
    r"Reliability for (\S+ more from age \S+)": lambda x: "reliability(t={}, age={}".format(
        *x.split(" more from age ")
    ),
    r"Median remaining life at age (\S+)": lambda age: f"life(p=0.5, age={age}",
    r"Mean remaining life at age (\S+)": lambda age: f"mean-life(age={age}",
    r"Hazard at (\S+)": lambda t: f"hazard(t={t}",
    r"Share that end by (\S+)": lambda mode: f"share(mode={mode}",
    r"Next lifetime()": lambda _: "next(",
    r"Failure (\d+ of \d+).*": lambda x: "order(k={}, n={}".format(*x.split(" of ")),
    r"(?:F|The number of f)ailures in the next (\S+) of further use": lambda x: (
        f"failures(within={x}"
    ),
    r"One unit outlives the other()": lambda _: "outlives(",
}


def named(words):
    """The quantity and the conditions, from an engineer's words or from a spec."""
    title, _, given = words.strip().partition(", given ")
    title = re.sub(r" \(.*\)$", "", title)  # a parameter's usual name
    title = re.sub(r"(?<=\d),(?=\d{3})|(?<=\d) hours", "", title)
    title, mode, without = re.fullmatch(
        r"(.*?)(?: by (\S+) alone)?(?: without (\S+))?", title
    ).groups()
    for pattern, spec in TITLES.items():
        if match := re.fullmatch(pattern, title):
            keys = f", mode={mode}" * bool(mode) + f", without={without}" * bool(without)
            return f"{spec(match[1])}{keys})".replace("(, ", "(").removesuffix("()"), given or None
    return title, given or None


def terminal_tables(text):
    """Each as its header and rows. Columns are where some line has ink."""
    for block in text.split("\n\n"):
        lines = block.splitlines()
        if len(lines) < 3 or not lines[1].startswith("─"):
            continue
        last = max(i for i, line in enumerate(lines) if re.search(r"\S  +\S", line))
        lines = [line.ljust(100) for line in (lines[0], *lines[2 : last + 1])]
        ruled = [line for line in lines if re.search(r"\S  +\S", line)]
        ink = "".join("x" if any(x[i] != " " for x in ruled) else " " for i in range(100))
        spans = [match.span() for match in re.finditer(r"x+( x+)*", ink)]
        yield [
            [line[a:b].strip() for a, b in spans] if line in ruled else [line.strip()]
            for line in lines
        ]


def plain(html):
    return unescape(re.sub(r"<[^>]+>", "", re.sub(r"</(p|d[dt]|t[dh])>", " ", html)))


def page_tables(html):
    for table in re.findall(r"<thead>.*?</table>", html, re.DOTALL):
        rows = re.findall(r"<tr.*?</tr>", table, re.DOTALL)
        yield [
            [plain(x).strip() for x in re.findall(r"<t[hd][ >].*?</t[hd]>", row)] for row in rows
        ]


def _statistics(column, cell, level):
    """What a column's header promises, at the level that was asked for."""
    percent = f"{100 * level:g}%"
    return {
        "unit": [],
        "median": ["median"],
        "ratio": ["median"],
        "mean": ["mean"],
        f"{percent} lower bound": ["upper-bound" if cell.startswith("upper:") else "lower-bound"],
        f"{percent} interval": ["lower", "upper"],
        f"{percent} equal-tailed interval": ["lower", "upper"],
        f"{percent} HPD interval": ["hpd-lower", "hpd-upper"],
        "chance that the first is greater": ["probability"],
    }[column]


def in_table(table, level, forecast=None):
    """Each number, with its label and the heading above it. An unknown column is an error."""
    header, *rows = table
    heading = None
    for row in rows:
        if not any(row[1:]):
            heading = row[0]
        elif header[1:3] == ["exact", "mcmc"]:
            statistic, loss, at = re.fullmatch(
                r"([\w-]+)(?:, (.+?))?(?: at (\S+))?", row[0]
            ).groups()
            quantity, _, given = heading.partition(", given ")
            yield Label(quantity, statistic, given or None, loss, at and float(at)), row[1], None
        elif header[-2:] == ["estimate", "risk"]:
            quantity, given = named(row[0])
            if place := re.fullmatch(r"(\w+) at (\S+)", row[1]):
                yield Label(quantity, place[1], given, None, float(place[2])), row[2], None
            for statistic, cell in zip(header[2:], row[2:], strict=True) if not place else ():
                yield Label(quantity, statistic, given, row[1].rpartition(", ")[2]), cell, None
        elif header[0].startswith("further use"):
            names = ["mean", "lower", "upper"]
            cells = re.findall(NUMBER, " ".join(row[1:]))
            for name, cell in zip(names + [f"cumulative-{x}" for x in names], cells, strict=True):
                yield (
                    Label(forecast, name, at=float(row[0].split()[-1].replace(",", ""))),
                    cell,
                    None,
                )
        else:
            quantity, given = named(row[0])
            for column, cell in zip(header[1:], row[1:], strict=True):
                numbers = re.findall(NUMBER, cell)
                for name, x in zip(_statistics(column, cell, level), numbers, strict=bool(numbers)):
                    yield Label(quantity, name, given), x, heading


def in_sentences(text, level):
    text = " ".join(text.split())
    required = r"(\S+ ?[<>]= ?[\d.e-]*\d)(?:, given (\S+))?"
    for quantity, given, p, rest in re.findall(
        rf"{required} is met with probability ({NUMBER}\d)(.{{0,60}})", text
    ):
        yield Label(quantity, "probability", given or None), p
        for confidence in re.findall(rf"its confidence, ({NUMBER}\d)", rest):
            yield Label(quantity, "confidence", given or None), confidence
    for word, quantity, given, confidence, needs in re.findall(
        rf"(?i)((?:not )?shown)[a-z ]*: {required} has confidence ({NUMBER}), and needs ([\d.]+\d)",
        text,
    ):
        assert float(needs) == level
        assert (word.lower() == "shown") == (float(confidence.rstrip(",")) >= level)
        yield Label(quantity, "confidence", given or None), confidence.rstrip(",")
    for where, name, median, side, bound, percent in re.findall(
        rf"Answer (?:Given (\S+), )?(.+?) is about ({NUMBER})(?: [a-z ]+)?, and at (\w+) "
        rf"({NUMBER}) with (\S+)%",
        text,
    ):
        assert float(percent) == 100 * level
        quantity, given = named(name[0].upper() + name[1:] if where else name)[0], where or None
        yield Label(quantity, "median", given), median.rstrip(",")
        yield Label(quantity, {"least": "lower-bound", "most": "upper-bound"}[side], given), bound
    for failure, planned, age, cost, saving in re.findall(
        r"a failure costs (\S+) and a planned replacement (\S+), replace at age (\S+?)(?: hours)?"
        r"\. That costs (\S+) per [a-z ]+, (\S+)%",
        text,
    ):
        spec = f"replace(planned={planned},failure={failure})"
        yield Label(spec, "estimate"), age
        yield Label(spec, "risk"), cost
        yield Label(spec, "saving"), f"{saving}e-2"


def value_and_rounding(printed):
    """A number as it is printed, and how far the true one may lie from it."""
    digits, _, power = printed.replace(",", "").partition("e")
    whole, _, decimals = digits.partition(".")
    # Past four digits, zeros may only hold places.
    place = -len(decimals) if decimals else max(len(whole.lstrip("-")) - 4, 0)
    return float(printed.replace(",", "")), 0.51 * 10.0 ** (place + int(power or 0))
