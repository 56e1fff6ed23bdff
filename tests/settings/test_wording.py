"""A warning is in the words of the place where it shows."""

import argparse

import pytest
from gnuradio.sparsebeam.cli import process
from gnuradio.sparsebeam.settings import wording
from gnuradio.sparsebeam.settings.wording import in_words_of

TEXT = "Raise n_active. Check null_az_deg, correct az_deg or raise pointing_tolerance_deg."


@pytest.mark.parametrize(
    ("place", "said"),
    [
        ("python", TEXT),
        (
            "companion",
            "Raise Active (L). Check Null Azimuths, correct Azimuth or raise Pointing Tolerance.",
        ),
        ("command", "Raise -L. Check --null-az, correct --az."),
    ],
)
def test_arguments_become_labels_or_flags(place, said):
    assert in_words_of(place, TEXT) == said


def test_plain_words_stay_and_a_setting_with_no_flag_is_described():
    text = "The steering may exclude the reference. Channels reach clip_level."
    assert in_words_of("command", text) == text.replace("clip_level", "the clip level")


def test_the_combiners_advice_is_in_the_words_of_each_place():
    text = "Mark it in wanted_hz or unwanted_hz, or use bursts=True."
    assert in_words_of("command", text) == "Mark it in --wanted or --unwanted, or use --bursts."
    said = "Mark it in Wanted Ranges or Unwanted Ranges, or use Bursts."
    assert in_words_of("companion", text) == said


def test_every_flag_exists():
    process.add_arguments(parser := argparse.ArgumentParser())
    assert set(wording._FLAGS.values()) <= set(parser.format_help().replace(",", " ").split())


def test_an_unknown_place_is_refused():
    with pytest.raises(ValueError, match="place"):
        in_words_of("gui", TEXT)
