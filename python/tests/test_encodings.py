"""Each byte string is worked out from the rules of IEEE 1516.2. `..` is a byte of padding."""

import collections
import enum
import pickle
import random
from pathlib import Path

import pytest
import standfast

MODEL = standfast.ObjectModel(Path(__file__).with_name("datatypes.xml"))
LINE = {"Grade": 7, "Weight": 1.5, "Item": "a"}
LINE_BYTES = "07 .............. 3ff8000000000000 00000001 0061"

CASES = [
    ("HLAoctet", 255, "ff"),
    ("HLAinteger16BE", -2, "fffe"),
    ("HLAinteger32LE", 258, "02010000"),
    ("HLAinteger64BE", -(2**63), "8000000000000000"),
    ("HLAunsignedInteger64BE", 2**64 - 1, "ffffffffffffffff"),
    ("HLAfloat32BE", 1.5, "3fc00000"),
    ("HLAfloat64LE", -2.0, "00000000000000c0"),
    ("Tonnes", 1.5, "3ff8000000000000"),
    ("OwnUnsigned16", 65534, "fffe"),
    ("Packed24", b"abc", "616263"),
    ("HLAboolean", True, "00000001"),
    ("HLAASCIIchar", "A", "41"),
    ("HLAunicodeChar", "é", "00e9"),
    ("HLAASCIIstring", "Hi", "00000002 4869"),
    # The count is of UTF-16 code units.
    ("HLAunicodeString", "é\U0001f37a", "00000003 00e9 d83c df7a"),
    ("HLAopaqueData", b"\x01\x02", "00000002 0102"),
    ("Mode", "Air", "09"),
    ("Corner", [1, 2, 3], "0001 0002 0003"),
    ("Grid", [[1, 2], [3, 4]], "0001 0002 0003 0004"),
    # The first element starts on its own boundary, and an empty array has none to pad for.
    ("Weights", [1.5], "00000001 ........ 3ff8000000000000"),
    ("Weights", [], "00000000"),
    ("Line", LINE, LINE_BYTES),
    ("Lines", [LINE, LINE], f"00000002 ........ {LINE_BYTES} .... {LINE_BYTES}"),
    ("HLAargumentList", ["a", "b"], "00000002 00000001 0061 .... 00000001 0062"),
    # Padding comes between elements, and not after the last.
    ("Tails", [{"Long": 1, "Short": 2}] * 2, "00000001 02 ...... 00000001 02"),
    # Every alternative starts on the largest boundary of them all.
    ("Leg", {"Mode": "Road", "Axles": 3}, "01 .............. 0003"),
    ("Leg", {"Mode": "Barge", "Cargo": 1.5}, "03 .............. 3ff8000000000000"),
    ("Leg", {"Mode": "Air", "Code": 6}, "09 .............. 06"),
    ("Leg", {"Mode": "Foot"}, "05"),
    ("Nested", {"Flag": 1, "Leg": {"Mode": "Foot"}}, "01 .............. 05"),
    ("Tree", {"Children": [{"Children": []}]}, "00000001 00000000"),
    # A part has an encoding of the model's own, so the whole stays bytes.
    ("Labelled", b"a\0", "6100"),
]


# These come as bytes that know their value.
EXTENDED = [
    ("Id", "ab", "6162 00"),
    ("Id", "", "00"),
    ("Counts", [1, 0], "00000001 00000000"),
    ("Counts", [], ""),
    ("ManyTails", [{"Long": 1, "Short": 2}] * 2, "00000001 02 ...... 00000001 02"),
    ("Padded", {"Id": "a", "Grade": 7}, "6100 .... 07 ......"),
    (
        "Silents",
        [
            {"NumberOfAppearanceRecords": 1, "EntityAppearance": [5]},
            {"NumberOfAppearanceRecords": 2, "EntityAppearance": [6, 7]},
        ],
        "0001 .... 00000005 0002 .... 00000006 00000007",
    ),
    ("Extended", {"Kind": "Bulk", "Weight": 1.5}, "00000001 00000008 3ff8000000000000"),
    ("Extended", {"Kind": "Nothing"}, "00000000 00000000"),
    ("Task", {"Kind": "Road", "Axles": 3}, "01 ...... 00000002 0003"),
    # The alternative's length ends its lengthless array.
    (
        "Tasked",
        {"Task": {"Kind": "Rail", "Counts": [4]}, "Grade": 7},
        "02 ...... 00000004 00000004 07",
    ),
]


def octets(text):
    return bytes.fromhex(text.replace(".", "0"))


@pytest.mark.parametrize(("datatype", "value", "text"), CASES)
def test_values_have_the_standards_bytes(datatype, value, text):
    assert MODEL.encode(datatype, value) == octets(text)
    assert repr(MODEL.decode(datatype, octets(text))) == repr(value)


@pytest.mark.parametrize(("datatype", "value", "text"), EXTENDED)
def test_rprs_encodings_and_extendable_variants_are_both_bytes_and_values(datatype, value, text):
    data = octets(text)
    assert MODEL.encode(datatype, value) == MODEL.encode(datatype, data) == data
    decoded = MODEL.decode(datatype, data)
    for it in (decoded, pickle.loads(pickle.dumps(decoded))):
        assert isinstance(it, bytes) and (it, repr(it), hash(it)) == (data, repr(data), hash(data))
        assert repr(it.value) == repr(value) and it == value and it != "other"
        assert MODEL.encode(datatype, it) == data


def test_an_unknown_alternative_is_skipped_by_its_length():
    decoded = MODEL.decode("Tasked", octets("63 ...... 00000003 616263 07"))
    assert decoded.value == {"Task": {"Kind": 99}, "Grade": 7}
    assert MODEL.decode("Octets", b"\0a").value == b"\0a"


@pytest.mark.parametrize(
    ("datatype", "text", "message"),
    [
        ("Id", "6162", "no null ends"),
        ("Counts", "00000001 02", "ends after 4 of the 5"),
        ("Endless", "00000001 02", "nothing says where it ends"),
        ("Task", "01 ...... 00000004 00030001", "ends after 2 of its 4"),
        ("Task", "01 ...... 00000009 0003", "end before"),
    ],
)
def test_such_bytes_are_given_even_if_they_have_no_value(datatype, text, message):
    decoded = MODEL.decode(datatype, octets(text))
    assert decoded == octets(text)
    with pytest.raises(standfast.CouldNotDecode, match=message):
        _ = decoded.value


def test_a_variant_without_an_alternative_may_be_padded():
    loaded = {"Load": {"Kind": "Nothing"}, "Count": 7}
    assert MODEL.encode("Loaded", loaded) == octets("00000000 00000007")
    for text in ("00000000 00000007", "00000000 ........ 00000007"):
        assert MODEL.decode("Loaded", octets(text)) == loaded
    # Unpadded, this would be 0 and 7, with padding at the end.
    padded = octets("00000000 ........ 00000007 00000000")
    assert MODEL.decode("LoadedTwice", padded) == {**loaded, "Spare": 0}
    with pytest.raises(standfast.CouldNotDecode):
        MODEL.decode("Loaded", octets("00000000 00000001 00000007"))


@pytest.mark.parametrize(
    ("datatype", "data", "name", "truth"),
    [
        ("RPRboolean", b"\0", "False", False),
        ("RPRboolean", b"\1", "True", True),
        ("Lamp", b"\0", "LampOn", True),
        ("Lamp", b"\1", "LampOff", False),
    ],
)
def test_a_boolean_enumerator_is_its_name_and_its_truth(datatype, data, name, truth):
    decoded = MODEL.decode(datatype, data)
    for it in (decoded, pickle.loads(pickle.dumps(decoded))):
        assert bool(it) is truth and it == name and it == truth and it != (not truth)
        assert {name: 1}[it] and str(it) == name
        assert MODEL.encode(datatype, it) == MODEL.encode(datatype, truth) == data
    assert MODEL.decode("Shift", b"\0")


def test_a_named_tuple_goes_by_its_names():
    line = collections.namedtuple("Line", "Weight Item Grade")(1.5, "a", 7)
    assert MODEL.encode("Line", line) == octets(LINE_BYTES)


def test_other_forms_of_a_value_are_accepted():
    assert MODEL.encode("Line", (7, 1.5, "a")) == octets(LINE_BYTES)
    assert MODEL.encode("Corner", range(1, 4)) == octets("0001 0002 0003")
    assert MODEL.encode("Tonnes", 2) == octets("4000000000000000")
    assert MODEL.encode("Mode", 9) == MODEL.encode("Mode", enum.Enum("Mode", "Air").Air) == b"\x09"
    assert MODEL.encode("Line", b"anything") == b"anything"
    assert MODEL.decode("Mode", b"\x63") == 99
    assert MODEL.decode("Tail", octets("00000001 02 ......")) == {"Long": 1, "Short": 2}


@pytest.mark.parametrize(
    ("datatype", "value", "message"),
    [
        ("HLAinteger16BE", 32768, "HLAinteger16BE (an int from -32768 to 32767), but got 32768"),
        ("HLAinteger32BE", 1.5, "but got 1.5 (float)"),
        ("HLAfloat32BE", 1e39, "a float of 32 bits"),
        ("HLAboolean", "yes", "a bool"),
        ("HLAASCIIstring", "é", "an ASCII str"),
        ("Mode", "Sea", "one of Road, Rail"),
        ("Corner", [1, 2], "a list of length 3"),
        ("Few", [1, 2, 3], "a list of length 1 to 2"),
        ("Weights", {1.0}, "a list"),
        ("Line", {"Grade": 7}, "a dict of Grade, Weight, Item"),
        ("Line", {**LINE, "Wieght": 1}, "a dict of Grade, Weight, Item"),
        ("Lines", [LINE, {**LINE, "Weight": "x"}], "value[1].Weight: expected Tonnes (a float"),
        ("Leg", {"Mode": "Road", "Cargo": 1.5}, "a dict of Mode, Axles"),
        ("Labelled", {"Label": "a"}, "expected bytes"),
        ("Id", "a\0b", "without a null"),
        ("SilentEntityStruct", (2, [1]), "its length is not NumberOfAppearanceRecords"),
    ],
)
def test_a_wrong_value_says_what_was_expected(datatype, value, message):
    with pytest.raises(standfast.CouldNotEncode) as error:
        MODEL.encode(datatype, value)
    assert message in str(error.value)


def test_a_value_that_contains_itself_is_refused():
    tree = {"Children": []}
    tree["Children"].append(tree)
    with pytest.raises(standfast.CouldNotEncode, match="nested"):
        MODEL.encode("Tree", tree)


@pytest.mark.parametrize(
    ("datatype", "text", "message"),
    [
        ("HLAinteger32BE", "0001", "the 2 bytes end before"),
        ("HLAinteger16BE", "00000001", "ends after 2 of the 4"),
        ("Weights", "ffffffff", "claims -1"),
        ("Weights", "7fffffff", "end before"),
        ("Tokens", "7fffffff", "empty"),
        ("HLAunicodeString", "00000001 d83c", "no valid text"),
        ("Tree", "00000001" * 1000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_wrong_bytes_are_refused(datatype, text, message):
    with pytest.raises(standfast.CouldNotDecode, match=message):
        MODEL.decode(datatype, octets(text))


def test_damaged_bytes_give_a_value_or_a_refusal():
    rng, refused = random.Random(1), 0
    for datatype, _, text in CASES * 50:
        data = bytearray(octets(text))
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            MODEL.decode(datatype, bytes(data[: len(data) - rng.randrange(2)]))
        except standfast.CouldNotDecode:
            refused += 1
    assert 0 < refused < len(CASES) * 50
