"""The TextMate grammar keeps to the regular expressions that Python and Oniguruma read alike."""

import json
import re

import pytest

from reliadsl.syntax.mistakes import FORMS
from reliadsl.units import UNITS
from tests.support.studies import ROOT

FOLDER = ROOT / "grammar"
GRAMMAR = json.loads((FOLDER / "reliadsl.tmLanguage.json").read_text(encoding="utf-8"))


def scopes(group, text):
    """What the first of the group's rules to match at the start of the text calls each part."""
    for rule in GRAMMAR["repository"][group]["patterns"]:
        if "match" in rule and (match := re.match(rule["match"], text)):
            captures = rule.get("captures", {"0": rule})
            return {match[int(at)].strip(): each["name"] for at, each in captures.items() if match[int(at)]}
    return {}


@pytest.mark.parametrize("unit", [*UNITS, "/km/yr", "h/km"])
def test_every_unit_is_one(unit):
    expected = {"1_000.5e-3": "constant.numeric.reliadsl", unit: "keyword.other.unit.reliadsl"}
    assert scopes("value", f"1_000.5e-3 {unit} within") == expected


def test_every_entry_starts_with_a_keyword_that_is_none_as_an_attribute():
    for word, form in FORMS.items():
        assert scopes("entry", form)[word].startswith(("keyword.control", "storage.type"))
        assert scopes("entry", f"{word} = 1") == {}
        assert scopes("value", f"{word} = 1") == {word: "support.type.property-name.reliadsl"}


def test_the_extension_names_files_that_exist():
    manifest = json.loads((FOLDER / "package.json").read_text(encoding="utf-8"))
    (language,), (grammar,) = manifest["contributes"]["languages"], manifest["contributes"]["grammars"]
    assert all(
        (FOLDER / name).is_file() for name in (manifest["main"], language["configuration"], grammar["path"])
    )
    assert (grammar["scopeName"], grammar["language"]) == (GRAMMAR["scopeName"], language["id"])
