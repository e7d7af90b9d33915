"""Whatever is done to a GRIB file, reading it gives a value or an InputError."""

import os
import sys

import pytest
from grib_samples import EXPECTED, assembled, editions, pair, parts, sections, with_an_island
from reader_samples import assumed, probe, velocity
from test_mutated_inputs import check

from flow_planner.errors import InputError
from flow_planner.readers.currents.grib import decoder, fields, messages
from flow_planner.readers.currents.opening import is_grib, open_currents
from flow_planner.readers.currents.options import CurrentOptions

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@editions
def test_mutated_bytes(save, edition):
    content = pair(edition, values=with_an_island())

    def mutate(chance):
        changed = bytearray(content)
        changed[chance.randrange(len(content) // 2)] = chance.choice([0, 1, 128, 255, chance.randrange(256)])
        save(changed)

    path = save(content)
    check(mutate, lambda: probe(path), rounds=60)


@editions
@pytest.mark.parametrize("kept", [2, 6, 12, 100, -1])
def test_a_file_cut_short_is_read_as_far_as_it_goes_with_a_warning(save, edition, kept):
    report = probe(save(pair(edition), parts(edition, hours=6)[0][:kept]))
    assert (report["east"], report["north"]) == EXPECTED
    assert assumed(report, "cut short")


@editions
@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda u, v: [u[:100]], "cut short"),
        (lambda u, v: [u, v[:100]], "no vcurr.*cut short"),
        (lambda u, v: [u[:100], u, v], "damaged at byte 0"),
        (lambda u, v: [u, v, b"X" + u[1:], u, v], "damaged at byte"),
        (lambda u, v: [u, v, bytes(100_000)], "not a GRIB message"),
        (lambda u, v: [b"Request failed"], "is not GRIB 1 or 2"),
    ],
)
def test_damage_is_named(save, edition, harm, message):
    with pytest.raises(InputError, match=message):
        probe(save(*harm(*parts(edition))))


def test_values_are_decoded_only_for_the_steps_in_use(save):
    u, v = parts(hours=6)
    path = save(pair(), assembled((sections(u) | {7: b"\0\0\0\6\7\0"}).values()), v)
    assert velocity(path) == EXPECTED
    with pytest.raises(InputError, match="damaged"):
        probe(path, time="2026-03-01T06:00Z")


def test_a_crash_of_eccodes_is_an_error_and_the_next_file_is_read(save, monkeypatch):
    path = save(pair())
    with monkeypatch.context() as patch:
        patch.setattr(decoder, "_PROGRAM", "import os; os.kill(os.getpid(), 9)")
        patch.setattr(decoder, "_worker", decoder._Worker())
        with pytest.raises(InputError, match="ecCodes crashed"):
            probe(path)
    assert velocity(path) == EXPECTED
    os.kill(decoder._worker.process.pid, 9)
    assert velocity(path) == EXPECTED


def test_a_file_that_changes_while_it_is_open(save):
    with open_currents(save(pair()), CurrentOptions()) as source:
        save(pair(hours=6), pair())
        with pytest.raises(InputError, match="changed while it was being read"):
            source.read(([0], [0]), 0, 0)


@pytest.mark.parametrize(
    ("module", "limit"), [(messages, "MAX_FIELDS"), (messages, "MAX_MESSAGE_BYTES"), (fields, "MAX_VELOCITY_FIELDS")]
)
def test_limits(save, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="the limit"):
        probe(save(pair()))


def test_without_the_extra_one_line_says_what_to_install(save, monkeypatch):
    path = save(pair())
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(InputError, match=r"^reading sea.grb needs eccodes: run pip install '.\[grib\]' in the clone$"):
        probe(path)


def test_a_mention_of_grib_is_not_grib(save):
    assert is_grib(save(pair()))
    assert not is_grib(save(b"GRIB export\nlon,lat,u,v\n"))
    assert not is_grib(save(b"PK\x03\x04", pair()))


def test_another_parameter_that_eccodes_cannot_read_does_no_harm(save):
    other = sections(parts(kind=(None, (10, 0, 3, 4)))[0])
    other[4] = other[4][:7] + b"\xf0\0" + other[4][9:]
    assert velocity(save(assembled(other.values()), pair())) == EXPECTED
