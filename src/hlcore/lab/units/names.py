"""The everyday units, and the spellings that Pint lacks or reads otherwise. Pint is asked for the rest."""

import re

from hlcore.constants import ZERO_CELSIUS

# dimension: (its SI unit, an example for messages)
DIMENSIONS = {
    "length": ("meter", "mm"),
    "area": ("meter ** 2", "m2"),
    "volume": ("meter ** 3", "L"),
    "time": ("second", "s"),
    "mass": ("kilogram", "kg"),
    "flow": ("meter ** 3 / second", "L/min"),
    "mass flow": ("kilogram / second", "kg/s"),
    "velocity": ("meter / second", "m/s"),
    "pressure": ("pascal", "kPa"),
    "density": ("kilogram / meter ** 3", "kg/m3"),
    "viscosity": ("pascal * second", "mPa s"),
    "kinematic viscosity": ("meter ** 2 / second", "mm2/s"),
    "temperature": ("kelvin", "°C"),
    "acceleration": ("meter / second ** 2", "m/s2"),
    "dimensionless": ("", ""),
}

# name: (definition, other spellings)
UNITS = {
    "meter": ("[length]", "m metre metres meters metro metros mtr м 米"),
    "second": ("[time]", "s sec secs seconds seg segundos sek sekunden secondes с сек 秒"),
    "kilogram": ("[mass]", "kg kgs kilograms кг 千克"),
    "kelvin": ("[temperature]", ""),
    "percent": ("0.01", "% pct"),
    "kilometer": ("1000 * meter", "km"),
    "decimeter": ("0.1 * meter", "dm дм"),
    "centimeter": ("0.01 * meter", "cm centimetre centimetres centimeters см 厘米"),
    "millimeter": ("0.001 * meter", "mm millimetre millimetres millimeters мм 毫米"),
    "micrometer": ("1e-6 * meter", "μm um micron microns micrometre micrometres micrometers мкм"),
    "inch": ("0.0254 * meter", 'in inches pol pulg zoll "'),
    "foot": ("0.3048 * meter", "ft feet '"),
    "millisecond": ("0.001 * second", "ms msec milliseconds"),
    "minute": ("60 * second", "min mins minutes minuto minutos minuten mn мин 分"),
    "hour": ("3600 * second", "h hr hrs hours hora horas std ч час 小时"),
    "solar_day": ("24 * hour", ""),  # only after a slash: a lone "d" is a diameter
    "gram": ("0.001 * kilogram", "g gm grams г 克"),
    "tonne": ("1000 * kilogram", "t tonnes"),
    "pound": ("0.45359237 * kilogram", "lb lbs lbm pounds"),
    "slug": ("9.80665 / 0.3048 * pound", "slugs"),
    "liter": ("0.001 * meter ** 3", "L lt ltr lit litre litres liters litro litros л 升"),
    "deciliter": ("0.1 * liter", "dL"),
    "centiliter": ("0.01 * liter", "cL"),
    "milliliter": ("0.001 * liter", "mL cc ccm millilitre millilitres milliliters мл 毫升"),
    "microliter": ("1e-6 * liter", "μL uL"),
    "megaliter": ("1e6 * liter", ""),
    "gallon": ("231 * inch ** 3", "gal gals gallons USgal"),
    "imperial_gallon": ("4.54609 * liter", "impgal"),
    "oil_barrel": ("42 * gallon", "bbl"),
    "lps": ("liter / second", ""),
    "lpm": ("liter / minute", ""),
    "lph": ("liter / hour", ""),
    "gpm": ("gallon / minute", "USgpm"),
    "gph": ("gallon / hour", "USgph"),
    "igpm": ("imperial_gallon / minute", "impgpm"),
    "lpd": ("liter / solar_day", ""),
    "mld": ("megaliter / solar_day", ""),
    "gpd": ("gallon / solar_day", ""),
    "mgd": ("1e6 * gpd", ""),
    "cumec": ("meter ** 3 / second", "cumecs"),
    "cmh": ("meter ** 3 / hour", ""),
    "cfs": ("foot ** 3 / second", "cusec cusecs"),
    "cfm": ("foot ** 3 / minute", ""),
    "cfh": ("foot ** 3 / hour", ""),
    "fps": ("foot / second", ""),
    "fpm": ("foot / minute", ""),
    "newton": ("kilogram * meter / second ** 2", "N"),
    "millinewton": ("0.001 * newton", "mN"),
    "kilonewton": ("1000 * newton", "kN"),
    "meganewton": ("1e6 * newton", ""),
    "kilogram_force": ("9.80665 * newton", "kgf kp кгс"),
    "pound_force": ("0.45359237 * kilogram_force", "lbf"),
    "pascal": ("newton / meter ** 2", "Pa pascals Па"),
    "micropascal": ("1e-6 * pascal", "μPa uPa"),
    "millipascal": ("0.001 * pascal", "mPa мПа"),
    "hectopascal": ("100 * pascal", "hPa"),
    "kilopascal": ("1000 * pascal", "kPa kPag kilopascals кПа"),
    "megapascal": ("1e6 * pascal", "MPa МПа"),
    "bar": ("1e5 * pascal", "bars barg bara бар"),
    "millibar": ("100 * pascal", "mbar mbarg millibars мбар"),
    "atmosphere": ("101325 * pascal", "atm"),
    "torr": ("atmosphere / 760", ""),
    "psi": ("pound_force / inch ** 2", "psig psia psid"),
    "psf": ("pound_force / foot ** 2", ""),
    # A length times one of these is the conventional pressure of that column of liquid.
    "of_water": ("9806.65 * pascal / meter", ""),
    "of_mercury": ("13595.1 * 9.80665 * pascal / meter", ""),
    "poise": ("0.1 * pascal * second", "P"),
    "centipoise": ("0.001 * pascal * second", "cP cPs"),
    "stokes": ("1e-4 * meter ** 2 / second", "St"),
    "centistokes": ("1e-6 * meter ** 2 / second", "cSt"),
}

# Only a quantity of the user's own may have these: elsewhere a "V" or an "A" in a header is a symbol.
INSTRUMENT_UNITS = {
    "ampere": ("[current]", "A amp amps amperes"),
    "milliampere": ("0.001 * ampere", "mA"),
    "microampere": ("1e-6 * ampere", "μA uA"),
    "joule": ("newton * meter", "J"),
    "kilojoule": ("1000 * joule", "kJ"),
    "watt": ("joule / second", "W watts"),
    "kilowatt": ("1000 * watt", "kW"),
    "volt": ("watt / ampere", "V volts"),
    "millivolt": ("0.001 * volt", "mV"),
    "microvolt": ("1e-6 * volt", "μV uV"),
    "ohm": ("volt / ampere", "Ω ohms"),
    "hertz": ("1 / second", "Hz"),
    "kilohertz": ("1000 * hertz", "kHz"),
    "rpm": ("1 / minute", ""),  # Pint's revolution is 2 pi, and ours a count
    "rps": ("1 / second", ""),
    "count": ("1", "counts pulse pulses imp rev revs revolution revolutions cycle cycles div divisions"),
    "degree_of_difference": ("kelvin", "K degC C degree_Celsius"),
    "fahrenheit_of_difference": ("5 / 9 * kelvin", "degF F degR degree_Fahrenheit"),
}
# The base dimensions, in the order of a unit's powers, with their SI symbols.
BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K"}
DERIVED = {"kg/(m s2)": "Pa", "kg/(m s)": "Pa s", "kg m/s2": "N", "kg m2/s2": "J", "kg m2/s3": "W", "kg m2/(s3 A)": "V"}

_HEIGHT = r"\b(mm|cm|m|inches|inch|in|feet|ft|met(?:er|re)s?|мм|см|м)[ ._]*(?:of |de )?"
_WATER = r"(?:h2[o0]|water|agua|aq|w\.? ?[cgs]|c\.? ?d?\.? ?[ae]|вод\.? ?ст)"
_DAY = r"(?: ?/ ?(?:(?-i:d)|(?<!\bL/)d|days?)|[ *.]?(?:(?<!st)d|day)\^?-1)$"

# Spellings of several words, or that would mean something else if read piece by piece.
PHRASES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (rf"{_HEIGHT}{_WATER}\.?(?!\w)", r"\1 of_water"),
        (rf"{_HEIGHT}(?:hg|mercury|рт\.? ?ст)\.?(?!\w)", r"\1 of_mercury"),
        (r'^" ?(?:h2o|w\.?[cg]\.?)$', "inch of_water"),
        (r'^" ?hg$', "inch of_mercury"),
        (r"^(?-i:m[Pp][Aa]|MPA)[ .*-]*s(?:ec)?$", "mPa s"),
        (r"^([μu]?Pa)-?s$", r"\1 s"),
        (r"^N-?s ?/", "N s/"),
        (r"^kg ?/ ?m-?s$", "kg/(m s)"),
        (r"^kg ?/ ?cm\^?2$", "kgf/cm2"),
        (r"^lbs? ?/ ?(in|ft)\^?2$", r"lbf/\1^2"),
        (r"\b(?:imp|imperial|UK)\.? ?(gal|gpm)(?:lons?)?\b", r"imp\1"),
        (r"\b(gal|gpm)(?:lons?)?[ _]?(?:\((?:imp|imperial|UK)\.?\)|(?:imp|UK)\b)", r"imp\1"),
        (r"\bUS (?=g)|(?<=gal|gpm) ?\(US\)", ""),
        (r"\b(?:cubic|cu)\.? ([a-z]+)", r"\1^3"),
        (r"\b(?:square|sq)\.? ([a-z]+)", r"\1^2"),
        (r" per ", "/"),
        (r"^std\.? (?=\w)", "standard "),  # and not the German hour
        (rf"(?<=[\w)]){_DAY}", "/solar_day"),
        # Only here are these meant as written. Elsewhere the capital is a slip: no rig passes megalitres a second.
        (r"^(?-i:M)l(?=/solar_day| ?/ ?(?:a|y|yr|year|week|month)$)", "megaliter"),
        (r"^(?-i:MN)(?=[ /*.]*[cm]?m\^?-?2$)", "meganewton "),
        (r"^(?-i:mS)(?= ?/ ?c?m$)", "millisiemens"),
        (r"^(?-i:Nm)$", "N m"),
        (r"°(?=[CFRK]\b)", " deg"),
        (r"°(?!\w)", " deg "),
        (r"‰", " permille "),
    ]
]

# Spellings of which two readings are plausible, and what to write instead.
_AMBIGUOUS = {
    re.compile(r"^ML ?(?:/ ?)?h(?:r|our)?(?:\^?-1)?$|^Ml ?/ ?h|^ML/H"): '"mL/h" or "megaliter/h"',
    re.compile(r"^n[lL] ?/"): '"Nl" for normal litres, or "nanoliter"',
    re.compile(r"^mls ?/", re.IGNORECASE): '"mL", or "smL" for standard millilitres',
}

_CELSIUS = "c °c oc degc deg.c degreec degreesc celsius °celsius degreecelsius degreescelsius °с"
_FAHRENHEIT = "f °f degf deg.f degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit"
_REAUMUR = "°re degre degreere reaumur réaumur degreereaumur degreeréaumur"

# spelling, in lower case and without spaces or underscores: (scale, offset) to kelvin
TEMPERATURES = {
    **dict.fromkeys(_CELSIUS.split(), (1.0, ZERO_CELSIUS)),
    **dict.fromkeys(_FAHRENHEIT.split(), (5 / 9, 459.67 * 5 / 9)),
    **dict.fromkeys(["k", "°k", "degk", "degreek", "degreekelvin", "kelvin"], (1.0, 0.0)),
    **dict.fromkeys(["°r", "degr", "degreer", "degreerankine", "rankine"], (5 / 9, 0.0)),
    **dict.fromkeys(_REAUMUR.split(), (1.25, ZERO_CELSIUS)),
}
PLAIN_NUMBER = {"", "-", "--", "1", "dimensionless", "unitless", "none"}

_EXACT = {spelling: name for name, (_, others) in UNITS.items() for spelling in [name, *others.split()]}
_ANY_CASE = {
    spelling.casefold(): name for spelling, name in _EXACT.items() if name not in ("millipascal", "megapascal")
} | {"mn": "minute"}
_AS_WRITTEN = ("pA", "mM")  # an instrument's picoamperes and millimoles, and not a slip for Pa or mm
_INSTRUMENTS = {
    spelling.casefold(): name for name, (_, others) in INSTRUMENT_UNITS.items() for spelling in [name, *others.split()]
}


def ambiguity(text: str) -> str | None:
    """The message for a spelling that has two plausible readings."""
    instead = next((instead for pattern, instead in _AMBIGUOUS.items() if pattern.match(text)), None)
    return instead and f'the unit "{text}" is ambiguous (write {instead})'


def look_up(word: str, *, instruments: bool = False) -> str | None:
    """The canonical name for a spelling. Letter case matters only where it tells two plausible units apart."""
    if instruments and word in _AS_WRITTEN:
        return None
    name = _EXACT.get(word) or _ANY_CASE.get(word.casefold())
    return name or (_INSTRUMENTS.get(word.casefold()) if instruments and not re.fullmatch("M[AV]", word) else None)
