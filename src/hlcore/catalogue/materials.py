"""The roughness of new pipes and ducts by material, in m. "smooth" and "rough" name the ends of a wide range."""

import re

from hlcore.catalogue.spelling import respelled

ROUGHNESS = {
    # Piping Designer, "Absolute Roughness"
    "glass": 1.5e-6,
    "plastic": 1.5e-6,
    # eFunda, "Absolute Pipe Roughness", which quotes Binder (1973)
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
    # NeqSim, "Friction Factor Models in NeqSim Pipelines"
    "stainless steel": 15e-6,
    "fiberglass": 10e-6,
    # The Engineering ToolBox, "Roughness & Surface Coefficients"
    "drawn aluminum": 1.5e-6,
    "drawn lead": 1.5e-6,
    "welded steel": 45e-6,
    "galvanized steel": 0.15e-3,
    # nafta.wiki, "Surface roughness"
    "smooth rubber": 10e-6,
    # "Colebrook-White Roughness Values", Table 5, in normal condition
    "lined ductile iron": 30e-6,
    "clay": 60e-6,
    # Engineers Edge, "Duct Roughness Factors Table"
    "galvanized duct": 0.09e-3,
    "flexible duct": 0.9e-3,
}
_OTHER_NAMES = {
    **dict.fromkeys(("pvc", "pe", "hdpe", "polyethylene"), "plastic"),
    **dict.fromkeys(("grp", "frp"), "fiberglass"),
    **{metal: f"drawn {metal}" for metal in ("brass", "copper", "aluminum", "lead")},
    "carbon steel": "commercial steel",
    "stainless": "stainless steel",
}
_BRITISH = {"galvanised": "galvanized", "aluminium": "aluminum", "fibreglass": "fiberglass"}


def pipe_roughness(material: str) -> float:
    """Equivalent sand roughness of a new pipe, by its material.

    The values are from published tables, which the manual's page on methods lists. Used pipes can be far rougher.

    Parameters
    ----------
    material : str
        A name such as "commercial steel", "PVC" or "smooth concrete", in any case.

    Returns
    -------
    float
        Absolute roughness in m.

    Raises
    ------
    ValueError
        If the material is unknown. The message suggests known ones.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.pipe_roughness("cast iron")
    0.00026
    """
    words = [_BRITISH.get(word, word) for word in re.findall(r"[^\s_-]+", str(material).lower())]
    name = " ".join(words)
    if roughness := ROUGHNESS.get(_OTHER_NAMES.get(name, name)):
        return roughness
    raise ValueError(f"unknown material {material!r}; {_hint(words)}")


def _hint(words: list[str]) -> str:
    """One name only for a slip of spelling: the kinds of steel or concrete differ tenfold or more."""
    names = [*ROUGHNESS, *_OTHER_NAMES]
    vocabulary = {word for name in names for word in name.split()}
    meant = [respelled(word, vocabulary) or word for word in words]
    for name in names:
        if sorted(name.split()) == sorted(meant) or name.replace(" ", "") == "".join(meant):
            return f"did you mean {name!r}?"
    kinds = [name for name in ROUGHNESS if set(name.split()) & (set(meant) - {"smooth", "rough"})]
    return f"give its roughness or, for a new pipe, choose from {', '.join(kinds or ROUGHNESS)}"
