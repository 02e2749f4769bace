"""What columns are called by Minitab, JMP, R, lifelines, reliability and their users."""

import re

from raylife.models.units import UNITS

_NAMES = {
    "time": """time times duration durations life lives lifetime lifetimes life_time ttf futime
        time_to_failure times_to_failure time_to_fail time_to_event event_time survival_time stime
        time_to_f_or_s state_end_time runtime run_time operating_time service_time test_time
        survival tbf odometer nf""",
    "unit": "t",
    "maybe time": "x age ages value values data distance tenure usage",
    "lower": """lower start left from begin lo low l xl time1 t1 tstart start_time time_start
        lower_bound lower_time time_lower left_time time_left lower_limit interval_start start_age
        last_inspected last_inspection left_bound lb""",
    "upper": """upper end right to stop hi high u xr time2 t2 tstop end_time time_end stop_time
        upper_bound upper_time time_upper right_time time_right upper_limit interval_end end_age
        right_bound ub""",
    "count": """count counts freq frequency frequencies qty quantity weights number_in_state
        number_of_units n_units num_units unit_count""",
    "maybe count": "n number num units weight wt",
    "entry": """entry entries entry_time entry_age age_at_entry late_entry enter entered truncation
        left_truncation truncation_time tl""",
    "removed": "removed removal removals withdrawn withdrawals n_removed number_removed",
    "failed": """event events failed failure failures fail fails observed event_observed e dead
        death deaths died is_failed is_failure has_failed broken failure_time failure_times
        failed_times n_failed number_failed n_event n_failures number_of_failures event_indicator
        uncensored""",
    "running": """censored suspended suspension suspensions is_censored is_suspended right_censored
        running survived survivors alive suspension_time suspension_times censored_time
        censored_times censoring_times right_censored_times n_censored number_censored n_censor
        n_suspended number_suspended still_running runouts run_outs non_failures unfailed
        time_to_suspension""",
    "status": """status state cens censor censoring c censor_code censoring_code censor_indicator
        censoring_indicator censor_flag f_s f_or_s state_f_or_s delta fustat event_type
        censoring_type failure_status cen zustand statut estado stato""",
    "maybe status": "type category outcome result code flag indicator condition",
    "group": """group lot batch line machine site plant supplier vendor design rig shift model sex
        gender treatment treated arm operator""",
    "label": """id index row no nr obs observation serial sn unit item sample specimen part subject
        unit_id unit_no serial_number serial_no unnamed_0 rank order i""",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_FILLER = {"in", "of", "millions", "thousands", *UNITS}


def words(name: str) -> list[str]:
    """The words of a header, without whatever is in brackets."""
    bare = re.sub(r"[(\[][^)\]]*[)\]]", " ", name[:200])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).lower())


def is_unit(name: str) -> bool:
    found = words(name.strip("()[]"))
    return bool(found) and set(found) <= _FILLER


def role_of(name: str) -> str | None:
    """The role that a header names outright, with or without a unit of time."""
    found = words(name)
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
    of_time = {word for word in UNITS if len(word) > 2} | {
        "time",
        "life",
        "age",
        "duration",
    }
    return "maybe time" if found & of_time else None


def unit_in(name: str) -> str | None:
    """The unit of time that a header ends with, as in "Time (h)" or "lower_hours"."""
    found = re.findall(r"[^\W_]+", name[:200].lower())
    return UNITS.get(found[-1]) if found and (len(found) > 1 or len(found[0]) > 2) else None


def may_count_units(name: str) -> bool:
    found = " ".join(words(name))
    is_tally = re.search(r"^(no|nr|num|number) of |how many|\b(qty|quantity|count)\b", found)
    return bool(is_tally) and not unit_in(name)


def may_be_entry(name: str) -> bool:
    found = set(words(name))
    is_early = found & {"start", "starting", "entry", "initial", "install", "installation", "prior"}
    return bool(is_early) and hints_at(name) == "maybe time"
