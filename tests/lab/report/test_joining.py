"""Like sentences are said once, from their facts."""

import json

import numpy as np
import pytest

import hlcore as hl
from hlcore._support.notes import Note, Sentence
from hlcore.lab.report.content.joining import cautions, joined
from tests.lab.study.rigs import run, study, table

RE = np.geomspace(1e4, 1e5, 8)


def flat(result):
    return " ".join(str(result).split())


def two_specimens(first, second, **quantities):
    content = study(**quantities) | {"group_by": "name"}
    data = {key: [*first[key], *second[key]] for key in first}
    return content, data | {"name": ["a"] * len(RE) + ["b"] * len(RE)}


def test_like_warnings_of_specimens_are_joined_and_keep_their_figures():
    def warned(count, everyone):
        template = "h1 scatters {ratio:.1f} times in {row:rows}; check it"
        notes = [(f"s{n}", Note.of("wide", template, ratio=n + 8.5, row=n)) for n in range(count)]
        (caution,) = cautions(notes, [f"s{n}" for n in range(everyone)])
        assert caution.each == [f"For {name}: {note.message}" for name, note in notes]
        return caution.text

    assert warned(2, 4) == "For s0 and s1 in turn: h1 scatters 8.5 and 9.5 times in row 0 / row 1; check it"
    assert warned(5, 5) == "h1 scatters 8.5 to 12.5 times in one or more of rows 0 to 4; check it"
    assert warned(9, 10).startswith("For all but s9: h1 scatters 8.5 to 16.5 times")
    assert warned(30, 100).startswith("For 30 of the specimens: h1 scatters 8.5 to 37.5 times")


@pytest.mark.parametrize("copies", [1, 3])
def test_ranges_are_joined_into_one_range(copies):
    sentences = [Sentence.of("f differs by {by:+d} %", by=by) for by in ((8, 12), (-25, -13))] * copies
    (text,) = joined((f"pipe {number}", sentence) for number, sentence in enumerate(sentences))
    assert text.endswith(": f differs by -25 to +12 %")


@pytest.mark.parametrize(("counts", "words"), [((5, 6), "in 5 and 6 runs"), (range(5, 10), "in 5 to 9 runs")])
def test_a_counted_noun_is_said_once(counts, words):
    assert joined(("", Sentence.of("in {count:counted run}", count=count)) for count in counts) == [words]


def test_figures_in_a_files_name_are_not_joined():
    places = {"day-1.csv, line 9": 3, "day-2.csv, line 4": 5}
    said = [("", Sentence.of("{place:name}: K is {k:g}", place=place, k=k)) for place, k in places.items()]
    assert joined(said) == ["day-1.csv, line 9 / day-2.csv, line 4: K is 3 and 5"]


def test_warnings_of_one_kind_are_joined_and_the_gravest_come_first():
    notes = [Note.of("excess-scatter", "{fit:name}: too wide", fit=f"fit {n} (line)") for n in (1, 2, 4)]
    notes += [Note.of("row-left-out", "left out: line {line}.", line=n) for n in range(4)]
    notes += [Note("implausible", "K is huge"), Note("implausible", "so is Re")]
    assert [caution.text for caution in cautions(("", note) for note in notes)] == [
        "K is huge. Also so is Re",
        "left out: line 0, 1, 2 and 3.",
        "fit 1 (line), fit 2 (line) and fit 4 (line): too wide",
    ]


def test_notes_without_facts_are_quoted_whole_and_many_are_counted():
    (caution,) = cautions((f"s{n}", Note("old", f"K is {n}")) for n in range(9))
    assert caution.joined == ["For s0: K is 0", "For s1: K is 1", "For s2: K is 2", "There are 6 more of this kind."]
    assert len(caution.each) == 9


def test_users_text_is_never_a_template():
    assert Note.of("odd", "{name} is {k:short 2}", name="{k} {0!r}", k=1.234).message == "{k} {0!r} is 1.2"


def test_two_specimens_with_a_temperature_column_have_one_range(tmp_path):
    warm = ({**table(RE, 2.0), "T (degC)": np.linspace(*ends, len(RE))} for ends in ((15, 16.2), (22, 23.2)))
    content, data = two_specimens(*warm, temperature={"column": "T"}, density=None, viscosity=None)
    result = run(content, data, trials=500)
    assert "The fluid is water at 15.0 to 23.2 °C" in flat(result)
    hl.write_report(result, tmp_path)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("water at 15.0 to 23.2 °C") == 2


def test_the_offset_to_copy_is_one_figure_for_each_specimen(tmp_path):
    rows = table(RE, 2.0)
    high = ({**rows, "h (m)": rows["h (m)"] + offset} for offset in (0.019, 0.045))
    result = run(*two_specimens(*high, head_loss={"column": "h", "random": "0.5 mm"}), trials=500)
    assert all(f'offset = "{amount} m"' in flat(result) for amount in (0.019, 0.045))
    (tmp_path / "results.json").write_text(json.dumps(result.to_dict()))
    assert str(hl.load_results(tmp_path)) == str(result)
