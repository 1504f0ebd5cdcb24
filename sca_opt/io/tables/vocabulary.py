"""Every word that the reader of tables knows. To teach it another spelling, add it here.

Headers are matched in any case, spacing or punctuation. Patterns ignore case.
"""

import re
from fractions import Fraction
from itertools import product

from sca_opt.network import Congestion, Corridor


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


def _phrases(*choices: tuple[str, ...]) -> tuple[str, ...]:
    """Every phrase that takes one word from each choice, in turn."""
    return tuple(" ".join(words).strip() for words in product(*choices))


# Kinds of table, named as in an instance file.

CORRIDORS, ROOMS, TRIPS, SCENARIOS = "corridors", "rooms", "trips", "scenarios"
JUNCTIONS, RULES, ROUTES, EXITS = "junctions", "rules", "routes", "exits"

# Keys that only tables have.

NOTES = "notes"  # free text, which is not read
ID = "id"  # may stand in for `name`
ONE_WAY = "one_way"
ROOM = "room"  # in a table of scenarios: the room that the row's other cells are about
DENSITY = "density"  # of a room's occupants: the inverse of a load factor
COUNT = "count"  # in a door schedule: how many such doors there are
# Some columns are parsed differently from a corridor's column of the same name, so they have
# internal keys. This maps each to its key in an instance file.
FILE_KEYS = {
    "origin": "from",
    "destinations": "to",
    "destination": "to",
    "factor": "demand",
    "rates": "arrival_rate",
    "head_counts": "occupants",
    "forks": "to",
    "leaving": "leave",
    "rule": "kind",
    "specific_flow_down": "specific_flow",
}
CURVE_KEYS = tuple(key for key in Congestion.model_fields if key != "model")

# Headers. A key is always a spelling of itself.

_PLACES = ("junction", "node", "room", "zone", "space")
_IDS = ("", "name", "number", "no", "nr", "id")
_SCENARIO = ("scenario", "scenario name", "case", "load case", "design case")
_OF_PARTS: dict[str, tuple[str, ...]] = {
    **{key: () for key in (*Corridor.model_fields, *CURVE_KEYS) if key not in ("priority", "top")},
    "name": ("corridor", "corridor name"),
    ID: ("corridor id",),
    "arrival_rate": ("arrivals", "arrival", "rate", "flow", "flow rate", "inflow", "demand"),
    "to": ("next", "leads to", "goes to", "destination"),
    "kind": ("type",),
    "width": (
        *_phrases(("clear", "clear opening", "door", "door clear", "clear door"), ("width",)),
        *("egress width", "overall width", "clear opening", "stair width", "actual run width"),
    ),
    "length": ("going length", "run length"),
    "congestion": ("curve", "speed curve"),
    "cost": ("cost per place",),
    "epsilon": ("threshold",),
    "min_width": ("minimum width",),
    "max_width": ("maximum width",),
    "riser": ("riser height", "actual riser height"),
    "tread": ("tread depth", "actual tread depth"),
    "start": ("from", *_phrases(("from", "start"), _PLACES, _IDS), "room from"),
    "end": (*_phrases(("to", "end"), _PLACES, _IDS), "room to"),
    "two_way": ("both ways", "bidirectional"),
    ONE_WAY: (),
    "occupants": (
        *(
            "occupant load",
            "occupancy load",
            "occ load",
            "occupant count",
            "occupancy number",
            "head count",
        ),
        *_phrases(("number of", "no of", "no", "nr of"), ("occupants", "people", "persons")),
    ),
    "delay": _phrases(("pre movement", "pre evacuation"), ("", "time", "delay")),
    "speed_factor": ("walking speed factor",),
    "specific_flow_up": ("flow up", "up specific flow"),
    "specific_flow_down": ("flow down", "down specific flow"),
    NOTES: ("note", "comment", "comments", "description", "remarks"),
}
_OF_POSITIONS = {
    "label": ("long name",),
    "level": ("floor", "storey", "story", "level name", "home story", "home story name"),
    "x": ("x coordinate", "easting"),
    "y": ("y coordinate", "northing"),
}


def _as_for_parts(*keys: str) -> dict[str, tuple[str, ...]]:
    return {key: _OF_PARTS[key] for key in keys}


HEADERS: dict[str, dict[str, tuple[str, ...]]] = {
    CORRIDORS: _OF_PARTS,
    ROOMS: {
        "area": _phrases(
            ("floor", "room", "zone", "net", "gross", "net floor", "measured", "calculated"),
            ("area",),
        ),
        "load_factor": (
            *_phrases(("occupant", "occupancy", "occ"), ("load factor", "factor")),
            *("floor space factor", "area per person", "area per occupant", "olf"),
        ),
        "walk": ("walking distance", "travel distance"),
        "occupants": (*_OF_PARTS["occupants"], "people", "persons"),
        **_as_for_parts("specific_flow", "jam_density", *CURVE_KEYS),
        **_as_for_parts("delay", "speed_factor", "congestion", NOTES),
        **_OF_POSITIONS,
    },
    TRIPS: {
        "origin": ("start", *_OF_PARTS["start"]),
        "destinations": ("to", "end", *_OF_PARTS["to"], *_OF_PARTS["end"]),
        "via": (),
        "detour": ("max detour", "maximum detour", "allowed detour"),
        "scenario": _SCENARIO,
        "occupants": (
            *_OF_PARTS["occupants"],
            *("train load", "passengers per train", "people per train", "occupants per load"),
        ),
        **_as_for_parts("arrival_rate", "delay", "speed_factor"),
        NOTES: (*_OF_PARTS[NOTES], "name", "id", "trip"),
    },
    SCENARIOS: {
        "name": _SCENARIO,
        "factor": ("demand", "demand factor", "multiplier", "demand multiplier", "load factor"),
        "closed": ("close", "shut", "closures", "closure", "blocked", "out of service"),
        "close_each": (),
        "period": (),
        "rates": ("arrival rate", "arrival rates"),
        "head_counts": ("occupants",),
        **_as_for_parts("epsilon", "delay", "speed_factor", NOTES),
    },
    JUNCTIONS: {
        "name": ("id", *_phrases(("junction", "node"), _IDS)),
        **_OF_POSITIONS,
        **_as_for_parts(NOTES),
    },
    RULES: {
        "rule": ("kind", "type"),
        "name": ("rule name",),
        "limit": (),
        "corridors": ("parts", "applies to"),
        "scenarios": _SCENARIO,
        **_as_for_parts(NOTES),
    },
    ROUTES: {
        "origin": ("from",),
        "corridors": (),
        "share": (),
        "destination": ("to",),
        "scenario": _SCENARIO,
        "people": (),
        "trip": (),
        **_as_for_parts(NOTES),
    },
}
# Too short to be matched with a typing error: one letter turns them into Date, Text or Floor.
TOO_SHORT = ("to", "rate", "next", "type", "flow", "units", "from", "start", "end", "via", "case")
# An unknown header that matches one of these probably means that key, so it is refused.
HINTS = {
    "arrival_rate": r"arriv|flow|demand|people|person|\bpax\b|passenger|pedestrian|\bpeds?\b"
    r"|occupan|\bload\b|traffic|footfall|volume|\brates?\b|entries|\bpp[smh]\b",
    "min_width": r"\bmin\b.*width|width.*\bmin\b",
    "max_width": r"\bmax\b.*width|width.*\bmax\b",
    "width": r"width|\bwide\b",
    "length": r"length|distance",
    "cost": r"\bcosts?\b|price",
    "epsilon": r"threshold|blocking",
    "capacity": r"capacity",
    "jam_density": r"density",
}
OF_HEAD_COUNTS = _pattern("occupan|people|person|load")
YES_OR_NO_HINT = _pattern(r"[?\s]*y(?:es)?\s*/\s*no?")
GROWTH = _pattern(r"(?:demand )?(?:growth|uplift|increase|change)\W*")
RESULT_HEADERS = ({"name", "blocking", "throughput"}, {"name", "cleared_at", "peak_flow"})

# Headers that are taken for `name` where a table has no such column.

_NUMBER = r"no\.?|nr\.?|number|id|mark|ref\.?|tag|#"
NUMBERED = _pattern(rf"(?:^|[\s_:])(?:{_NUMBER})$")
PART_NAMES = _pattern(rf"(?:room|space|door|stair|part|element)(?:[ _]?(?:name|{_NUMBER}))?|mark")
ROOM_NAMES = _pattern(
    rf"(?:room|space|zone|location|junction|node)s?(?:[ _:]*(?:name|{_NUMBER}))?"
    r"|name|no\.?|nr\.?|number|id"
)
ROOM_LABEL = _pattern(
    r"(?:room|space|zone)(?:[ _:]*(?:name|description))?|name"
)  # beside a room's number

# Headers that mean a key only if the cells below them fit it.

PRIORITY = _pattern(r"(merge |merging )?priority( weight)?(?: ?\(-\))?")
TOP = _pattern(r"(?:top|upper)(?: (?:end|junction|node))?")
EVERY = _pattern(r"(?:train |repeats? )?(every|headways?|intervals?)\b(.*)")
ROOM_OF_SCENARIO = _pattern(r"(?:room|space)s?(?: name)?")
TABLES_OF_SCENARIO = {"to": "forks", "leave": "leaving", "trips": "trips"}
OCCUPANCY = _pattern(r"(?:(?:max(?:imum)?\.?|design) )?occupancy(?: ?\((?:persons|people|p)\))?")

# Schedules of rooms, doors and stairs.

BESIDE_AN_AREA = _pattern(
    r"(?:room )?(?:length|width|volume|occupancy (?:type|class|group|category))\b.*"
    r"|area (?:name|type|code|no|id)\b.*"
)
OCCUPANT_DENSITY = _pattern(r"(?:occupan(?:t|cy) )?density ?[(\[](?P<unit>.+)[)\]]")
NO_AREA = _pattern(r"not placed|not enclosed|redundant (?:room|space)|unplaced")
BETWEEN_ROOMS = _pattern("room|zone|space")
# For each kind of part: the header of its names in a schedule, and the schedule's title.
SCHEDULES = {
    "door": (
        _pattern(rf"door(?:[ _]?(?:name|{_NUMBER}))?|mark"),
        _pattern(r"\bdoors?[ _-](?:schedule|list)|^doors?\b|\bdoors$"),
    ),
    "stair": (
        _pattern(rf"stair(?:[ _]?(?:name|{_NUMBER}))?"),
        _pattern(r"\bstairs?[ _-](?:schedule|list)|^stairs?\b|\bstairs$"),
    ),
}
PART_NUMBER = _pattern(_NUMBER)
CLEAR_WIDTH = _pattern("clear|egress")
DOOR_SIZE = _pattern(
    r"(?:(?:door|nominal|opening) )?(?:size|(?:w|width) ?[x\u00d7] ?(?:h|height)(?: size)?)"
    r"(?: ?[(\[](?P<unit>.+)[)\]])?"
)
IMPERIAL_WIDTH = _pattern(r"""\d ?(?:["\u2033]|in|ft)""")
DOOR_COUNT = _pattern(r"count|quantity|qty\.?|(?:no\.?|number) of doors")
DOOR_FUNCTION = _pattern(r"function|position|int\.? ?/ ?ext\.?")
IS_OUTER = _pattern(r"(?:is ?)?(?:external|exterior|final exit)(?: door)?\W*(?:y/n\W*)?")
PAIR = _pattern(r"(?:pr\.?|pair(?: of)?|\(2\)) *(.+)")
INTERIOR = _pattern(r"interior|internal|int\.?")
OUTDOORS = _pattern(
    r"(?:final )?exit(?: ?\d+| [a-z])?|outside|outdoors?|exterior|external|ext\.?|street|open air"
)
_ORDINALS = "ground|first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth|upper|lower"
FLOOR = _pattern(
    r"(?:\d+\W+)?(?:(?:level|lvl|floor|stor(?:e?y)|basement)[ _]?(?:[-+]?[a-z]?\d+[a-z]?|[a-z]\b)"
    rf"|(?:(?:{_ORDINALS}|\d+(?:st|nd|rd|th)) )+(?:floor|level|stor(?:e?y))"
    r"|ground|basement|mezzanine|roof|gf|[lb]-?\d\d?)(?: [-\u2013] \D+)?"
)
IN_A_LEVEL = _pattern(rf"\b(?:[lb]?\d|(?:{_ORDINALS}|level|basement|mezzanine|roof|gf?)\b)")

# Rows of totals.

_TOTAL = r"(?:grand |sub[ -]?)?totals?|sum|gesamt|(?:zwischen)?summe|somme|totaal|totale"
_TOTAL += r"|\u5408\u8a08"
TOTAL = _pattern(rf"(?:{_TOTAL})\W*")
WITH_TOTAL = _pattern(rf"(?:{_TOTAL})\b.*|.*\b(?:{_TOTAL})\W*")
GROUP_FOOTER = _pattern(r".+: \d+")  # The name of a group and its count, as in "Level 1: 12".

# Trips and matrices.

# Words for a time or a design case. Trips titled with one are a scenario of their own.
OCCASION = _pattern(
    r"(?<![a-z])(?:(?:scenario|case|option|phase) \w+|[ap]\.?m|morning|midday|noon|lunch(?:time)?"
    r"|afternoon|evening|night|(?:off|inter)\W?peak|peak|week(?:day|end)|(?:mon|fri|satur|sun)day"
    r"|summer|winter|holiday|event|match\W?day|normal|base(?:line)?|existing|future|emergency"
    r"|evacuation|(?<!\d)(?:20\d\d|\d\d?:\d\d)(?!\d))(?![a-z])"
)
SAYS_TRIPS = _pattern(r"^(?:trips?|demand|flows?)\b|\b(?:trips?|demand|flows?)$|^sheet\d*$")
SAYS_MATRIX = _pattern(r"\b(?:(?:o\W?d|origins?\W+destinations?)(?: matrix)?|matrix)\b")
_FROM, _TO = "(?:from|origins?|o)", r"(?:to|destinations?|dest\.?|d)"
CORNER = _pattern(rf"from|origins?|od|{_FROM}\W+{_TO}\W*|(?P<is_transposed>{_TO}\W+{_FROM}\W*)")
AXIS = _pattern(rf"(?:{_FROM}|{_TO})\W*")
NO_TRIP = ("x", "n/a", "\\", "/", ".")
ANY_EXIT = ("exits", "any exit", "nearest exit")
EVERY_SCENARIO = "*"

# Sheets and titles.

SUPPORTING_SHEET = _pattern("room|trip|scenario|exit|junction|rule|route")
SHEET_TITLES = {
    TRIPS: _pattern(r"trips\b|o\W?d\b"),
    SCENARIOS: _pattern(r"scenarios\b"),
    ROOMS: _pattern(r"(?:room|zone|space)s?(?: schedule)?$"),
    EXITS: _pattern(r"(?:final )?exits?(?: list)?$"),
}
SHEET_OF_CASES = _pattern(r"scenario|(?:load |design )?cases")
SHEET_OF_SETTINGS = _pattern("setting|parameter|assumption|criteria|input|general")
BLOCK_TITLES = ("trips", "corridors", "links", "exits", "rooms", "junctions", "rules", "routes")
SETTINGS = {
    "epsilon": r"(?:max(?:imum)?\.? )?(?:blocking )?(?:threshold|epsilon|\u03b5)"
    r"|max(?:imum)?\.? blocking",
    "period": "period",
    "detour": "detour",
}
NETWORK_NAME = _pattern("network name:?")
NOTE = _pattern(r"(?:notes?|nb|n\.b\.|sources?)\s*\d*\s*[:.]\s|\*+\s*\w+ \w")
FIGURE = _pattern(r"\d\s*(?:%|(?:people|persons|occupants|pax|p/s|p/min|ppm|pph|m/s)\b)")

# Exits.

EXIT_LABEL = _pattern(r"(?:final )?exit(s|\(s\))?\s*(?:[:=]\s*(.*))?")
EXIT_HEADER = _pattern(
    r"(?:(?:list of|final) )?exits?(?: name| id| list| \d+)?:?|name|junctions?|node|id"
)
IS_OPEN = _pattern(r"(?:available|open|in use|usable|active|status)\W*(?:y/n\W*)?")
IS_SHUT = _pattern(r"(?:closed|shut|blocked|locked|discounted)\W*(?:y/n\W*)?")
OUTSIDE = ("exit", "outside")  # unless a part has that name

# Cells.

DASHES = ("-", "\u2013", "\u2014")
NONE = ("none", "n/a")
YES_NO = dict.fromkeys(("yes", "true", "y", "1", "x", *"\u2713\u2714\u2611\u221a"), True)
YES_NO |= dict.fromkeys(("no", "false", "n", "0", *"\u2717\u2718\u2610"), False)
TIMES = r"(?:[x\u00d7]|times)"  # as in a demand of 1.2x
KIND_SYNONYMS = {
    **dict.fromkeys(("stairs", "staircase", "stairway"), "stair"),
    **dict.fromkeys(("passage", "walkway"), "corridor"),
    **dict.fromkeys(("doors", "doorway"), "door"),
    **dict.fromkeys(("gates", "turnstile"), "gate"),
    "escalators": "escalator",
}
# For each kind of rule whose limit may have a unit, a key that takes the same units.
LIMITS = {
    **dict.fromkeys(("max_travel_time", "max_clearing_time", "max_wait"), "delay"),
    **dict.fromkeys(("max_density", "max_crowding"), "jam_density"),
    "max_stall_risk": "share",
    "budget": "cost",
}
DISTRIBUTIONS = {
    "lognormal": r"log[- ]?normal",
    "normal": r"normal|gauss(?:ian)?",
    "triangular": r"triangular|triangle",
    "uniform": r"uniform",
    "values": r"(?:observed )?values|observed",
}
ANY_DISTRIBUTION = _pattern("|".join(DISTRIBUTIONS.values()))
PARAMETERS = {
    "mean": r"mean|average|avg",
    "sd": r"sd|s\.d\.|std\.?(?: ?dev\.?)?|stdev|standard deviation",
    "mu": "mu|\u03bc",
    "sigma": "sigma|\u03c3",
    "mode": r"mode|most likely",
    "min": r"min(?:imum)?",
    "max": r"max(?:imum)?",
}

# Units, with their factors to metres and seconds.


def _units(*groups: tuple[str, Fraction | int]) -> dict[str, Fraction]:
    return {word: Fraction(factor) for words, factor in groups for word in words.split()}


FOOT = Fraction("0.3048")
METRES = _units(
    ("m metre metres meter meters", 1),
    ("cm centimetres centimeters", Fraction(1, 100)),
    ("mm millimetres millimeters", Fraction(1, 1000)),
    ("km", 1000),
    ("ft foot feet ' \u2032", FOOT),
    ('in inch inches " \u2032\u2032', FOOT / 12),
    ("yd yards", FOOT * 3),
)
SECONDS = _units(
    ("s sec secs second seconds", 1),
    ("min mins minute minutes", 60),
    ("h hr hrs hour hours", 3600),
)
SECONDS_IN_A_SUM = _units(("m ' \u2032", 60), ('" \u2032\u2032 \u2033', 1))  # as in 2m30s
# The form of a clock time in a header, and the unit of its first number.
CLOCKS = _units(("m:ss mm:ss min:s min:sec", 60), ("h:mm hh:mm h:min h:mm:ss hh:mm:ss", 3600))
AREAS = _units(("m2 sqm squaremetres squaremeters", 1), ("ft2 sqft sf squarefeet", FOOT**2))
IMPERIAL_AREA = _pattern("ft|feet|sf")
HOW_MEASURED = _pattern("gross|net")  # Building codes add these to a load factor.
# Persons for each inch or foot of width and each minute, as NFPA 130 and Fruin abbreviate them.
SHORT_FLOWS = {"pim": "p/in/min", "pfm": "p/ft/min", "p/ms": "p/m/s"}
SHORT_RATES = {"pps": "/s", "ppm": "/min", "pph": "/h", "hourly": "/h", "hour": "/h"}
SHORT_SPEEDS = {"kph": "km/h", "kmh": "km/h", "fpm": "ft/min", "fps": "ft/s"}
PEOPLE = (
    r"(?:1|p|ped|peds|pedestrians?|persons?|people|pers|pax|passengers?|veh|vehicles?|places?"
    r"|occ|occupants?)"
)
MONEY = r"(?:[$€£¥]|eur|usd|gbp|chf|brl|cad|aud|jpy|cny|inr|sek|nok|dkk|euros?|dollars?)"

# Units within a title or a note.

RATE_IN_TEXT = _pattern(
    rf"(?:\b(?:{PEOPLE}|trips) ?)?(?P<per>(?:/|\bper) ?(?:\d+[ -]?)?(?:{'|'.join(SECONDS)}))\b"
    r"|\b(?P<short>pp[smh]|hourly|(?<=peak )hour)\b|\b(?P<count>\d+)[ -]?min(?:utes?)?\b"
)
HEAD_COUNT_IN_TEXT = _pattern(r"\b(?:occupants|evacuees|head counts?|people|persons)\b")
_PER_TIME = r"(?:/|\bper )\s*(?:\d+[\s-]*)?(?:mins?|minutes?|h|hr|hour)\b"
_LENGTHS = r"ft|feet|inches|(?<!h:)mm(?!:s)|cm|(?:milli|centi)met(?:re|er)s|imperial"
_SQUARE_FEET = r"ft[2\u00b2]|sq\.? ?ft|square feet|sf"
_SPEEDS = r"km/h|kph|mph|fpm|ft/s|(?:m|ft)/min"
_IN = r"(?:\b(?:in|units?) |[(\[:=]\s*)"
# For each quantity: text that clearly states a unit other than metres, seconds and persons, and
# text that only suggests one.
UNITS_IN_TEXT = {
    "length": (rf"(?:{_IN}|^)({_LENGTHS})\b", rf"\b({_LENGTHS})\b"),
    "rate": (
        rf"^\D*?({_PER_TIME}|\bpp[mh]\b|\bhourly\b)",
        rf"({_PER_TIME}|\bpp[mh]\b|\bhourly\b|\b\d+[\s-]*min\w* (?:counts?|flows?|volumes?))",
    ),
    "time": (
        rf"{_IN}(minutes|mins?|hours|hrs)\b(?!\.? (?:width|length))",
        r"(?<!\d)(?<!\d[ -])\b(minut(?:es|en|os|i)|mins|min$)\b(?! of )",
    ),
    "speed": (rf"{_IN}({_SPEEDS})\b", rf"\b({_SPEEDS})\b"),
    "flow": (r"(/min/|/(?:m|mm|ft|in)[/-]min|\bp[if]m\b)", r"(/ft\b)"),
    "area": (
        rf"{_IN}({_SQUARE_FEET}|ft|feet|imperial)\b",
        rf"\b({_SQUARE_FEET}|ft|feet|imperial)\b",
    ),
    "threshold": (rf"(?:threshold|blocking)s? {_IN}(%|percent)", r"(in %|percent)"),
}
TIMES_IN = _pattern(
    r"(?:^|[,;:.(#*-]\s*)(?:all )?(?P<what>times?|delays?|pre.?(?:movement|evacuation)(?: times?)?)"
    r"(?: are| is)?(?: given)?(?: in |\s*[(\[:]\s*)(?P<unit>seconds|minutes|mins?|hours)\b"
)
