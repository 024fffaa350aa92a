import pytest

import hlcore as hl

FOOT = 0.3048


@pytest.mark.parametrize(
    ("material", "feet"),
    [
        ("glass", 5e-6),
        ("plastic", 5e-6),
        ("drawn brass", 5e-6),
        ("drawn copper", 5e-6),
        ("commercial steel", 150e-6),
        ("wrought iron", 150e-6),
        ("asphalted cast iron", 400e-6),
        ("galvanized iron", 500e-6),
        ("cast iron", 850e-6),
        ("smooth wood stave", 600e-6),
        ("rough wood stave", 3000e-6),
        ("smooth concrete", 1e-3),
        ("rough concrete", 1e-2),
        ("smooth riveted steel", 3e-3),
        ("rough riveted steel", 3e-2),
        ("welded steel", 1.48e-4),
        ("galvanized steel", 4.92e-4),
        ("aluminium", (3.28e-6 + 6.56e-6) / 2),
        ("lead", (3.28e-6 + 6.56e-6) / 2),
        ("smooth rubber", 3.3e-5),
        ("galvanized duct", 3e-4),
        ("flexible duct", 3e-3),
    ],
)
def test_metric_values_agree_with_the_sources_column_in_feet(material, feet):
    rounding = 0.1 if material == "smooth wood stave" else 0.02  # 0.18 mm is printed as 0.2
    assert hl.pipe_roughness(material) == pytest.approx(feet * FOOT, rel=rounding)


@pytest.mark.parametrize(
    ("spelling", "metres"),
    [
        ("Cast-Iron", 0.26e-3),
        (" cast_iron ", 0.26e-3),
        ("galvanised iron", 0.15e-3),
        ("PVC", 1.5e-6),
        ("Stainless Steel", 15e-6),
        ("GRP", 10e-6),
        ("fibreglass", 10e-6),
        ("carbon steel", 45e-6),
    ],
)
def test_other_spellings(spelling, metres):
    assert hl.pipe_roughness(spelling) == metres


@pytest.mark.parametrize(
    ("material", "hint"),
    [
        ("cast irn", "did you mean 'cast iron'"),
        ("concrete", "choose from smooth concrete, rough concrete$"),
        ("stainles steal", "did you mean 'stainless steel'"),
        ("castiron", "did you mean 'cast iron'"),
        ("ductile iron", "choose from .*lined ductile iron"),
        ("zzz", "choose from glass"),
    ],
)
def test_an_unknown_material_is_refused_with_a_hint(material, hint):
    with pytest.raises(ValueError, match=hint):
        hl.pipe_roughness(material)


@pytest.mark.parametrize(
    "material",
    [
        "smooth steel",
        "rusted steel",
        "old cast iron",
        "unlined ductile iron",
        "ungalvanized iron",
        "corrugated plastic",
        "wood",
        "titanium",
        "rough glass",
    ],
)
def test_another_material_is_not_offered_as_the_one_meant(material):
    with pytest.raises(ValueError, match="give its roughness or, for a new pipe, choose from"):
        hl.pipe_roughness(material)
