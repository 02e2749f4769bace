"""What a header says of its column, in the words of Minitab, JMP, R, Weibull++ and their users."""

import re
from functools import lru_cache

from raylife.reading.units import SPELLINGS

_NAMES = {
    "time": """time times duration durations life lives lifetime lifetimes life_time ttf futime
        time_to_failure times_to_failure time_to_fail time_to_event event_time survival_time stime
        time_to_f_or_s state_end_time time_to_state runtime run_time operating_time service_time
        test_time event_at survival tbf odometer nf laufzeit lebensdauer betriebsstunden standzeit
        durée""",
    "unit": "t",
    "maybe time": "x age ages value values data distance tenure usage",
    "lower": """lower start left from begin lo low l xl time1 t1 tstart start_time time_start
        lower_bound lower_time time_lower left_time time_left lower_limit interval_start start_age
        last_inspected last_inspection left_bound lb""",
    "upper": """upper end right to stop hi high u xr time2 t2 tstop end_time time_end stop_time
        upper_bound upper_time time_upper right_time time_right upper_limit interval_end end_age
        right_bound ub""",
    "count": """count counts freq frequency frequencies qty quantity weights number_in_state
        number_in_group number_of_units n_units num_units unit_count case_weight case_weights""",
    "maybe count": "n number num units weight wt pcs pieces anzahl stück",
    "entry": """entry entries entry_time entry_age age_at_entry late_entry enter entered truncation
        left_truncation truncation_time tl""",
    "removed": "removed removal removals withdrawn withdrawals n_removed number_removed",
    "failed": """event events failed failure failures fail fails observed event_observed e dead
        death deaths died is_failed is_failure has_failed broken failure_time failure_times
        failed_times time_failed n_failed number_failed n_event n_failures number_of_failures
        number_failing no_failed no_of_failures number_of_events event_indicator uncensored ausfall
        ausfälle ausgefallen""",
    "running": """censored suspended suspension suspensions is_censored is_suspended right_censored
        running survived survivors alive suspension_time suspension_times censored_time
        censored_times censoring_times right_censored_times n_censored number_censored n_censor
        n_suspended number_suspended still_running runouts run_outs non_failures unfailed
        time_to_suspension time_suspended surviving""",
    "status": """status state cens censor censoring c censor_code censoring_code censor_indicator
        censoring_indicator censor_flag f_s f_or_s state_f_or_s state_f_s delta fustat event_type
        censoring_type failure_status cen zustand statut estado stato""",
    "maybe status": "type category outcome result code flag indicator condition",
    "group": """group lot batch line machine site plant supplier vendor design rig shift model sex
        gender treatment treated arm operator""",
    "label": """id index row no nr obs observation serial sn unit item sample specimen part subject
        unit_id unit_no serial_number serial_no unnamed_0 rank order i s_n test""",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_FILLER = {"in", "of", "millions", "thousands", *SPELLINGS}
# One of these words in a header tells why its column has no bearing on the lives.
_TOPICS = {
    "a comment": """comment comments note notes remark remarks description details bemerkung
        bemerkungen kommentar commentaire observaciones observations info memo""",
    "a cause of failure": "mode modes cause causes mechanism defect fault ursache",
    "a measurement": """temp temperature celsius kelvin fahrenheit degc volt volts voltage kv
        current amps load stress strain pressure bar psi mpa gpa kn speed rpm hz humidity rh torque
        force power kw size length width height thickness diameter depth gauge mm mass kg dose
        cost price level score rating percent pct probability amplitude vibration repair downtime
        mttr temperatur""",
    "a label": """id serial sn index row rank order name tag asset ref key uid pump bearing motor
        engine valve fan vehicle truck aircraft device component equipment board cell patient
        specimen sample subject position slot channel station socket run trial
        seriennummer pumpe""",
    "a group": f"""{_NAMES["group"]} subset strata stratum material alloy manufacturer maker make
        brand customer location region country factory product version revision variant grade
        class series colour color technician tester inspector engineer lab chamber bench fleet
        side lubricant coating process build firmware team source environment charge lieferant
        hersteller gruppe""",
}
# The first that matches tells what a column of dates marks in a unit's life.
_DATE_ROLES = {
    None: r"warranty (end|to)|expir|\bdue\b|\bnext\b|planned|scheduled",
    "seen": r"\blast (seen|known|obs|contact|check|insp)|\bas (of|at)\b|censor|suspen|extract",
    "failure": r"fail|\b(broke|death|died|fault)|ausfall|panne",
    "end": r"remov|\b(end|ended|stop|stopped|finish|out|off|to|until|ende|fin)\b|return|replac"
    r"|retire|decommission|(un|de)install|scrap|claim|\bevent|ausbau|ausgebaut",
    "start": r"install|start|commission|in ?service|service date|deploy|fitted|\bbeg[ia]n"
    r"|^(date )?(in|on|from)( date)?$|activat|einbau|eingebaut|inbetrieb|début",
    "supply": r"ship|\bsold|\bsales?\b|deliver|purchas|manufactur|\bbuil[dt]|produc",
}
_OF_TIME = {word for word in SPELLINGS if len(word) > 2} - {"std", "tag"}
_OF_TIME |= {"time", "life", "age", "duration"}


def words(name: str) -> list[str]:
    """The words of a header, without whatever is in brackets."""
    bare = re.sub(r"[(\[][^)\]]*[)\]]", " ", name[:200])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).lower())


def is_unit(name: str) -> bool:
    found = words(name.strip("()[]"))
    return bool(found) and set(found) <= _FILLER and found != ["tag"]


@lru_cache(maxsize=10_000)
def role_of(name: str) -> str | None:
    """The role that a header names outright, with or without a unit of time."""
    found = words(name)
    if re.search(r"\b(at|n) risk\b|\b(natrisk|atrisk|nrisk|risk set|entering)\b", " ".join(found)):
        return "at_risk"
    if name.strip() == "#" or re.search(
        r"^(no|nr|num|number|n|#)\W*(of )?(units|items|parts)", name.lower()
    ):
        return "maybe count"
    if len(found) == 3 and found[0] in _FILLER and found[1:] in (["to", "failure"], ["to", "fail"]):
        return "time"
    while found:
        if role := _ROLES.get("_".join(found)):
            # A frequency in hertz or a weight in grams is a measurement.
            return None if "count" in role and re.search(r"[(\[]", name) else role
        if found.pop() not in _FILLER:
            return None
    return "unit" if is_unit(name) else None


def hints_at(name: str) -> str | None:
    """The role that one word of a longer header suggests."""
    found = set(words(name))
    if found & {"date", "id", "serial", "timestamp"}:
        return "label"
    if any(word.startswith(("censor", "suspen")) or word == "status" for word in found):
        return "maybe status"
    return "maybe time" if found & _OF_TIME else None


def date_role(name: str) -> str | None:
    """What a header would mean over dates: a key of ``_DATE_ROLES``."""
    found = " ".join(words(name))
    return next((role for role, pattern in _DATE_ROLES.items() if re.search(pattern, found)), None)


def topic_of(name: str) -> str | None:
    """What a column is about, if its header shows that to be neither a time nor a count."""
    found = [word.rstrip("0123456789") for word in words(name)]
    if "?" in name or may_count_units(name) or hints_at(name) == "maybe status":
        return None
    topic = next((t for t, known in _TOPICS.items() if {*found} & {*known.split()}), None)
    if found == ["failure", "code"]:
        return "a cause of failure"
    if re.search(r"\b(fail|broke|dead|ok\b|running|surviv|remov|replac)", " ".join(found)):
        return topic if topic in ("a cause of failure", "a comment", "a measurement") else None
    if topic is None and (
        role_of(name) == "label" or re.search(r"\w\W*(#|\bn[or]\.?)$", name, re.I)
    ):
        return "a label"
    if topic is None and len(found) > 1 and found[-1] == "number":
        return "a label"
    has_unit = re.search(
        r"[(\[]([kmµM]?([CFKVAWNJgm]|Pa|Nm)|lbf?|in|ft|\w+/\w\w+|\W)[)\]]|[°%]", name
    )
    return topic or ("a measurement" if has_unit and not unit_in(name) else None)


def unit_in(name: str) -> str | None:
    """The unit of time that a header ends with, as in "Time (h)" or "lower_hours"."""
    found = re.findall(r"[^\W_]+", name[:200].lower())
    if not found or found[-2:] in (["f", "s"], ["or", "s"]) or found[-1] in ("tag", "w"):
        return None
    if len(found) > 2 and found[1] in ("to", "at", "in", "on") and found[0] in _OF_TIME:
        return SPELLINGS.get(found[-1]) or SPELLINGS.get(found[0])  # as in "Hours to failure"
    return SPELLINGS.get(found[-1]) if len(found) > 1 or len(found[0]) > 2 else None


def may_count_units(name: str) -> bool:
    found = " ".join(words(name))
    is_tally = re.search(
        r"^(no|nr|num|number|n) (of|in) |how many|\b(qty|quantity|count|pcs|anzahl|tested)\b"
        r"|\b(sample|group|lot|batch|fleet) size\b",
        found,
    )
    is_vague = (is_tally or re.match(r"# ?\w", name)) and hints_at(name) != "maybe time"
    return bool(is_vague or (found.startswith("units ") and " per " not in found))


def may_be_life(name: str) -> bool:
    """Unlike "Hours per day" or "Warranty months", "Miles since new" says nothing else."""
    of_use = """operating operation run running service total test elapsed at to in on of since new
        until use failure fail failed removal event end final actual"""
    return set(words(name)) <= {*_OF_TIME, *SPELLINGS, *of_use.split(), "t"}


def may_be_entry(name: str) -> bool:
    found = set(words(name))
    is_early = found & {"start", "starting", "entry", "initial", "install", "installation", "prior"}
    is_time = hints_at(name) == "maybe time" or unit_in(name) is not None
    return (bool(is_early) and is_time) or bool(re.search(r"truncat|first seen", name.lower()))
