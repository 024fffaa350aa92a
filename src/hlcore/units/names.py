"""The units that a study can use: what each one is, and how people spell it."""

import re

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
    "gram": ("0.001 * kilogram", "g gm grams г 克"),
    "tonne": ("1000 * kilogram", "t tonnes"),
    "pound": ("0.45359237 * kilogram", "lb lbs lbm pounds"),
    "slug": ("9.80665 / 0.3048 * pound", "slugs"),
    "liter": ("0.001 * meter ** 3", "L lt ltr lit litre litres liters litro litros л 升"),
    "deciliter": ("0.1 * liter", "dL"),
    "centiliter": ("0.01 * liter", "cL"),
    "milliliter": ("0.001 * liter", "mL cc ccm millilitre millilitres milliliters мл 毫升"),
    "microliter": ("1e-6 * liter", "μL uL"),
    "gallon": ("231 * inch ** 3", "gal gals gallons USgal"),
    "imperial_gallon": ("4.54609 * liter", "impgal"),
    "lps": ("liter / second", ""),
    "lpm": ("liter / minute", ""),
    "lph": ("liter / hour", ""),
    "gpm": ("gallon / minute", "USgpm"),
    "gph": ("gallon / hour", "USgph"),
    "igpm": ("imperial_gallon / minute", "impgpm"),
    "cumec": ("meter ** 3 / second", "cumecs"),
    "cmh": ("meter ** 3 / hour", ""),
    "cfs": ("foot ** 3 / second", "cusec cusecs"),
    "cfm": ("foot ** 3 / minute", ""),
    "fps": ("foot / second", ""),
    "newton": ("kilogram * meter / second ** 2", "N"),
    "kilonewton": ("1000 * newton", "kN"),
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
    "rpm": ("1 / minute", ""),
    "count": ("1", "counts pulse pulses imp rev revs revolutions div divisions"),
    "degree_of_difference": ("kelvin", "K degC"),
}
# The base dimensions, in the order of a unit's powers, with their SI symbols.
BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K"}
DERIVED = {"kg/(m s2)": "Pa", "kg/(m s)": "Pa s", "kg m/s2": "N", "kg m2/s2": "J", "kg m2/s3": "W", "kg m2/(s3 A)": "V"}

_HEIGHT = r"\b(mm|cm|m|inches|inch|in|feet|ft|met(?:er|re)s?|мм|см|м)[ ._]*(?:of |de )?"
_WATER = r"(?:h2[o0]|water|agua|aq|w\.? ?[cgs]|c\.? ?d?\.? ?[ae]|вод\.? ?ст)"

# Spellings of several words, or that would mean something else if read piece by piece.
PHRASES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (rf"{_HEIGHT}{_WATER}\.?$", r"\1 of_water"),
        (rf"{_HEIGHT}(?:hg|mercury|рт\.? ?ст)\.?$", r"\1 of_mercury"),
        (r'^" ?(?:h2o|w\.?[cg]\.?)$', "inch of_water"),
        (r'^" ?hg$', "inch of_mercury"),
        (r"^(?-i:m[Pp][Aa]|MPA)[ .*-]*s(?:ec)?$", "mPa s"),
        (r"^([μu]?Pa)-?s$", r"\1 s"),
        (r"^N-?s ?/", "N s/"),
        (r"^kg ?/ ?m-?s$", "kg/(m s)"),
        (r"^kg ?/ ?cm\^?2$", "kgf/cm2"),
        (r"^lbs? ?/ ?(in|ft)\^?2$", r"lbf/\1^2"),
        (r"\b(?:imp|imperial|UK)\.? ?(gal|gpm)(?:lons?)?\b", r"imp\1"),
        (r"\bUS (?=g)", ""),
        (r"\b(?:cubic|cu)\.? ([a-z]+)", r"\1^3"),
        (r"\b(?:square|sq)\.? ([a-z]+)", r"\1^2"),
        (r" per ", "/"),
    ]
]

_CELSIUS = "c °c oc degc deg.c degreec degreesc celsius °celsius degreecelsius degreescelsius °с"
_FAHRENHEIT = "f °f degf deg.f degreef degreesf fahrenheit degreesfahrenheit"

# spelling, in lower case and without spaces: (scale, offset) to kelvin
TEMPERATURES = {
    **dict.fromkeys(_CELSIUS.split(), (1.0, 273.15)),
    **dict.fromkeys(_FAHRENHEIT.split(), (5 / 9, 459.67 * 5 / 9)),
    **dict.fromkeys(["k", "°k", "degk", "kelvin"], (1.0, 0.0)),
}
PLAIN_NUMBER = {"", "-", "--", "1", "dimensionless", "unitless", "none"}

_EXACT = {spelling: name for name, (_, others) in UNITS.items() for spelling in [name, *others.split()]}
_ANY_CASE = {
    spelling.casefold(): name for spelling, name in _EXACT.items() if name not in ("millipascal", "megapascal")
}
_INSTRUMENTS = {
    spelling.casefold(): name for name, (_, others) in INSTRUMENT_UNITS.items() for spelling in [name, *others.split()]
}


def look_up(word: str, *, instruments: bool = False) -> str | None:
    """The canonical name for a spelling. Letter case matters only where it tells milli from mega."""
    name = _EXACT.get(word) or _ANY_CASE.get(word.casefold())
    return name or (_INSTRUMENTS.get(word.casefold()) if instruments and not re.fullmatch("M[AV]", word) else None)
