"""The roughness of new pipes by material.

Sources: eFunda, "Absolute Pipe Roughness", which quotes Binder (1973); for glass and plastic,
Piping Designer, "Absolute Roughness". Where they give a range, "smooth" and "rough" name its two ends.
"""

from hlcore._text import suggestion

ROUGHNESS = {
    "glass": 1.5e-6,
    "plastic": 1.5e-6,
    "drawn brass": 1.5e-6,
    "drawn copper": 1.5e-6,
    "commercial steel": 45e-6,
    "wrought iron": 45e-6,
    "asphalted cast iron": 0.12e-3,
    "galvanized iron": 0.15e-3,
    "cast iron": 0.26e-3,
    "smooth wood stave": 0.2e-3,
    "rough wood stave": 0.9e-3,
    "smooth concrete": 0.3e-3,
    "rough concrete": 3e-3,
    "smooth riveted steel": 0.9e-3,
    "rough riveted steel": 9e-3,
}
_OTHER_NAMES = {
    "pvc": "plastic",
    "brass": "drawn brass",
    "copper": "drawn copper",
    "galvanised iron": "galvanized iron",
}


def pipe_roughness(material: str) -> float:
    """The equivalent sand roughness in m of a new pipe, such as "cast iron". Used pipes can be far rougher."""
    name = " ".join(str(material).lower().replace("-", " ").replace("_", " ").split())
    name = _OTHER_NAMES.get(name, name)
    if name in ROUGHNESS:
        return ROUGHNESS[name]
    # One guess for "concrete" or "steel" would hide that the kinds differ tenfold or more.
    kinds = [known for known in ROUGHNESS if known.endswith(f" {name}")]
    hint = f"choose from {', '.join(kinds)}" if len(kinds) > 1 else suggestion(name, ROUGHNESS)
    raise ValueError(f"unknown material {material!r}; {hint}")
