import hashlib
import json
import struct
from random import Random

import pytest

from phasewise import Analyst, InputError, load, save
from phasewise.diagram.compiler import compile_model
from phasewise.diagram.store import decode, encode
from phasewise.formats.reader import model_from_mapping
from tests.mission.random_models import modular_model, random_model
from tests.reference import DATA, assert_matches, expected_missions, library


def sealed(body):
    return body + hashlib.sha256(body).digest()


def samples():
    models = [modular_model(3), modular_model(4), random_model(5), random_model(11)]
    return [encode(compile_model(model_from_mapping(data))) for data in models]


def test_a_library_of_format_1_still_opens():
    analyst = Analyst(load(DATA / "libraries" / "uav_small.format1.pwl"))
    for completed, want in expected_missions("uav_small")[:3]:
        assert_matches(analyst.quantify(want["name"], completed=completed), want)


@pytest.mark.parametrize("node_limit", [1, 10**6])
def test_modules_modes_and_bounds_survive_the_round_trip(node_limit):
    for seed in range(20):
        original = compile_model(model_from_mapping(modular_model(seed)), node_limit=node_limit)
        assert Analyst(decode(encode(original), "x")).quantify("mission") == Analyst(original).quantify("mission")


def test_any_flipped_bit_or_lost_tail_is_refused():
    data, random = encode(library("noncoherent")), Random(0)
    for at in range(0, len(data), 7):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]):
            with pytest.raises(InputError, match=r"x\.pwl: this library is damaged"):
                decode(damaged, "x.pwl")


def test_a_library_copied_as_text_is_called_damaged_and_not_a_bad_model(tmp_path):
    (tmp_path / "x.pwl").write_bytes(encode(library("somani")).replace(b"\r\n", b"\n"))
    with pytest.raises(InputError, match="copied as text"):
        load(tmp_path / "x.pwl")


def test_a_later_format_asks_for_an_upgrade():
    body = encode(library("somani"))[:-32]
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        decode(sealed(body[:16] + struct.pack("<I", 2) + body[20:]), "x")


def mutated(value, random):
    if isinstance(value, dict | list) and value and random.random() < 0.85:
        key = random.choice([key for key in value if key != "model"] if isinstance(value, dict) else range(len(value)))
        copy = value.copy()
        copy[key] = mutated(value[key], random)
        return copy
    return random.choice([-1, 0, 1, 2, 3, 7, 2**31, 2**70, 0.5, None, True, "c0", "module", "modes", "factor", [], {}])


def test_nonsense_under_a_right_checksum_is_refused_or_harmless():
    random, refused, originals = Random(1), 0, samples()
    for _ in range(2500):
        body = random.choice(originals)[:-32]
        (length,) = struct.unpack_from("<Q", body, 20)
        header, nodes = json.loads(body[28 : 28 + length]), bytearray(body[28 + length :])
        if random.random() < 0.5 and nodes:
            number = random.choice([-1, 0, 1, 2, 3, 5, 9, 2**31 - 1, -(2**31)])
            struct.pack_into("<i", nodes, 4 * random.randrange(len(nodes) // 4), number)
        else:
            header = mutated(header, random)
        text = json.dumps(header).encode()
        try:
            risk = Analyst(decode(sealed(body[:20] + struct.pack("<Q", len(text)) + text + nodes), "x")).quantify(
                "mission"
            )
        except InputError:
            refused += 1
        else:
            assert 0 <= risk.failure <= 1
    assert refused > 1500


def test_a_failed_write_leaves_the_old_library_and_no_litter(tmp_path, monkeypatch):
    path = tmp_path / "x.pwl"
    save(library("somani"), path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(library("noncoherent"), path)
    assert (load(path).model.name, list(tmp_path.iterdir())) == ("somani", [path])
