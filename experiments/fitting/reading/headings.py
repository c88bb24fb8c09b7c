"""What the words of a heading or a label say."""

import re

ARRIVALS = r"attendances|arrivals|visits|patients|people|presentations"
# A heading closely names a count if it fits one of these, and all its words are neutral.
COUNT_PATTERNS = (
    r"^(count|n|value|number|visits|arrivals|attendances|patients|cases|volume|freq(uency)?)"
    r"( \d+)?$",
    rf"{ARRIVALS}|\bcount\b|number ?of|^total$",
    r"^attendance( \d+)?$|\b(attendance|attends|encounters|volume|counts)$|^total seen$",
)
_NEUTRAL = re.compile(
    rf"(number ?of|total|num|n)?({ARRIVALS}|count)|attendance|attends|encounters?|episodes?|cases?|"
    r"arrival|visit|patient|presentation|persons|registrations|"
    r"counts|totals?|sum|n|no|nr|nb|num|numbers?|value|volume|freq|frequency|actual|observed|"
    r"a|e|ae|ed|er|accident|emergency|urgent|care|departments?|dept|room|hospital|clinic|"
    r"all|ages|causes|new|unplanned|unscheduled|seen|treated|registered|tested|"
    r"attending|attended|arriving|arrived|presenting|"
    r"per|hour|day|week|month|hourly|daily|weekly|monthly|quarterly|annual|yearly|"
    r"and|at|by|in|of|the|to|via|(19|20)\d\d"
)
_OF_KINDS = re.compile(
    r"(non)?ambulan\w+|amb|ems|biba|helicopters?|air|road|ground|brought|borne|conveyed|"
    r"conveyances|transports?|transfer\w*|handovers|offloads|drop|offs|runs|trips|walk\w*|ins|"
    r"self|non|not|no|other|than|without|or|which|whom|came|come|coming|mode|method|means|an"
)
_CENSUS = re.compile(
    r"\b(patients?|people|persons|number|count|total) (in|at|present)\b"
    r"(?! (the )?(\d|total|day|week|month))"
)
_ADVERBS = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_ADVERBS |= {"quarterly": "quarter", "yearly": "year", "annual": "year"}
# What a column of numbers holds, if not all arrivals: some of them, what became of them, or no
# count of patients at all.
_AVERAGE = re.compile(r"mean\b|average|\b(avg|median)\b")
_PART = re.compile(r"type|code|year|\b(over|under|age|night)\b|[<>]|^(week|month)")
_WALKED_OUT = r"walk(ed)? ?outs?\b"
_OUTCOME = re.compile(
    r"breach|admi(t|ss)|delay|within|\b(left|without being|deaths?|died|cancel\w*|dnw|lwbs)\b|"
    rf"(\b(over|under|in)|[<>]) ?(\d+|four) ?(h|min)|\bon time\b|{_WALKED_OUT}|"
    r"^(?!.*ambulan).*\btransfer\w*\b(?! (in|from)\b)"
)
_NO_COUNT = re.compile(
    r"%|percent|\brates?\b|wait(s|ed|ing|times?)?\b|minutes|\b(id|beds|staff|nurses|doctors)\b|"
    r"^(hours?|day|index)$|^(unnamed|column \d)|"
    r"^((min|max|mean|air|daily|public|bank|school|is) )*"
    r"(temp|temperature|tmax|tmin|rain|rainfall|precipitation|humidity|wind speed|holiday)"
    r"( (min|max|mean|c|f|mm))*$"
)
_KEY = re.compile(
    r"(\bid|\bage|code|type|index)$|^(\w+ )?(hours?|day|week|month|year)( (no|num|number))?$|"
    r"^(day|week|month) of|^(unnamed|column \d)"
)
_AMBULANCE = r"(ambulan(?!t)|\bems\b|\bamb\b|\bbiba\b|helicopter)"
_DENIED = re.compile(
    r"\b(no|non|not|without|other than|except|excl\w*) ?"
    rf"((an?|by|via|in|arriv\w+|brought|conveyed|transported|use[ds]?) )*{_AMBULANCE}|"
    rf"{_AMBULANCE}\w* (no|false|not (used|needed|required|called))$"
)


def words_of(heading: str) -> str:
    """ "WeekEndingDate" and "week_ending_date" as "week ending date"."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+|[%<>]", spaced.lower()))


def means_ambulance(text: str) -> bool:
    """Whether a label or heading speaks of an ambulance, other than to deny one."""
    words = words_of(text)
    return bool(re.search(_AMBULANCE, words)) and not _DENIED.search(words)


def kind_of(text: str) -> str | None:
    """ "ambulance" or "walk_in", if a label or heading speaks of that way of arriving."""
    if means_ambulance(text):
        return "ambulance"
    return "walk_in" if re.search(f"(?!{_WALKED_OUT})walk|ambulan", words_of(text)) else None


def only_by_air(heading: str) -> bool:
    """Whether a heading speaks of air ambulances, and of no others."""
    on_the_ground = re.sub(r"helicopter|\bair ambulan", "", words_of(heading))
    return means_ambulance(heading) and not means_ambulance(on_the_ground)


def names_arrivals(heading: str) -> bool:
    """Whether a heading speaks of arrivals of any kind, as a site's or a date's would not."""
    return bool(re.search(f"{ARRIVALS}|attendance", words_of(heading)) or kind_of(heading))


def may_count_arrivals(heading: str) -> bool:
    """Whether a heading of numbers is free of words for other things, such as waits or codes."""
    words = words_of(heading)
    return not any(each.search(words) for each in (_PART, _AVERAGE, _OUTCOME, _NO_COUNT))


def is_something_else(heading: str) -> bool:
    """Whether a heading of numbers says that it holds neither the arrivals nor a part of them."""
    words = words_of(heading)
    if _OUTCOME.search(words) or _NO_COUNT.search(words):
        return True
    of_arrivals = re.search(f"{ARRIVALS}|visit|attend", words)
    return bool(_KEY.search(words) or _AVERAGE.search(words)) and not of_arrivals


def without_average(heading: str) -> str:
    """The words of what is averaged: "visit" for "visit_mean"."""
    return _AVERAGE.sub("", words_of(heading)).strip()


def counts_an_outcome(heading: str) -> bool:
    """Whether a heading counts what became of arrivals, as "Admitted" does."""
    return bool(_OUTCOME.search(words := words_of(heading))) and not _NO_COUNT.search(words)


def counts_others(heading: str) -> bool:
    """Whether a heading counts those who are there ("Patients in ED") or went, not who came."""
    words = words_of(heading)
    others = _CENSUS.search(words) or re.search("discharg|departures|released|home$", words)
    return bool(others) and not re.search("arriv|attend|visit|ambulan", words)


def periods_named(heading: str) -> set[str]:
    """What a heading says that each count covers: a day, for "Daily visits" or "Visits/day"."""
    words = words_of(heading.replace("/", " per "))
    return {
        each for word, each in _ADVERBS.items() if re.search(rf"\b({word}|per {each})\b", words)
    }


def only_names_a_count(heading: str) -> bool:
    """Whether no word narrows a count down, as "children" or "air" would, but to its kind."""
    words = words_of(re.sub(r" \(\d+\)$", "", heading)).split()  # a repeated heading has a number
    of_a_kind = kind_of(heading) is not None and not only_by_air(heading)
    return not counts_others(heading) and all(
        _NEUTRAL.fullmatch(word) or (of_a_kind and _OF_KINDS.fullmatch(word)) for word in words
    )
