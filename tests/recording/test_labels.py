import re
from pathlib import Path

import numpy as np
import pytest

from bcid.errors import InputError
from bcid.recording.folders import recordings_in, subject_in
from bcid.recording.formats.events import read_events
from bcid.recording.labelled import FileOptions, label_file, load_labelled
from bcid.recording.labels import Labelling, events_of, find_trials, parse_codes
from bcid.recording.model import Annotation, Recording, Trial
from tests.recording.samples import EEG, lines_of


def trials(events, *codes, **options):
    labelling = Labelling(parse_codes(codes), **options)
    return find_trials([Annotation(*event) for event in events], labelling, 100)


def test_codes_as_people_type_them():
    assert parse_codes(["1=8,57 Hz,2=Rest", "S 3 = 15/12"]) == {
        "1": (8.57,),
        "2": (None,),
        "S 3": (15, 12),
    }


@pytest.mark.parametrize("text", ["13", "1=", "1=fast", "1=0", "1=-5", "1=nan", "1=13,1=17"])
def test_bad_codes(text):
    with pytest.raises(InputError):
        parse_codes([text])


def test_only_bare_frequencies_and_rest_need_no_codes():
    events = [
        (0, 4, "13 Hz"),
        (4, 4, "Rest"),
        (8, 4, "end of 13 Hz"),
        (12, 4, "8.5hz"),
        (16, 4, "7"),
    ]
    assert trials(events) == ([Trial(0, 4, 13), Trial(4, 8, None), Trial(12, 16, 8.5)], [])


@pytest.mark.parametrize("code", ["1", "S1", "s  1", "Stimulus/S  1", "*/S 1"])
def test_a_brainvision_marker_answers_to_its_number(code):
    events = [(0, 4, "Stimulus/S  1"), (5, 4, "Stimulus/S 11"), (10, 4, "Response/R  1")]
    assert trials(events, f"{code}=13")[0] == [Trial(0, 4, 13)]


def test_a_trial_with_no_duration_stops_short_of_a_break_and_says_so():
    found, notes = trials(
        [(0, 0, "1"), (5, 0, "1"), (10, 0, "1"), (60, 0, "1"), (63, 0, "x")], "1=9/12"
    )
    assert found == [Trial(0, 5, 9), Trial(5, 10, 12), Trial(10, 15, 9), Trial(60, 63, 12)]
    assert "--trial" in notes[0]


def test_trials_can_be_shifted_but_stay_within_the_recording():
    found, notes = trials([(10, 0, "1"), (97, 0, "1"), (200, 0, "1")], "1=13", start_s=1, end_s=5)
    assert found == [Trial(11, 15, 13), Trial(98, 100, 13)]
    assert "after the end" in notes[0]


def test_a_trial_marked_twice_counts_once():
    assert trials([(1, 0, "3"), (1.001, 4, "cue/3")], "3=13")[0] == [Trial(1, 5, 13)]


def test_an_analogue_trigger_is_high_or_low():
    light = np.repeat([0.1, 4.0, 0.1], 250) + np.random.default_rng(0).normal(0, 0.05, 750)
    recording = Recording(EEG, 250, ("a", "b", "c"), others={"Light": light})
    found = events_of(recording, Labelling(trigger="light"))
    assert found == [Annotation(0, 1, "0"), Annotation(1, 1, "1"), Annotation(2, 1, "0")]


@pytest.mark.parametrize(
    ("path", "subject"),
    [
        ("bids/sub-a1/eeg/sub-a1_task-x_eeg.edf", "sub-a1"),
        ("data/subject02/record.fif", "subject02"),
        ("data/S10_5Hz.mat", "S10"),
        ("data/x/y/runs3.csv", None),
    ],
)
def test_subjects_are_found_in_paths(path, subject):
    assert subject_in(Path(path)) == subject


def test_a_folder_gives_each_recording_once(tmp_path):
    for name in "a_raw.fif a.gdf a-eve.fif b.vhdr b.eeg b_events.tsv README.txt .c.csv".split():  # noqa: SIM905
        (tmp_path / name).touch()
    assert [path.name for path in recordings_in(tmp_path)] == ["a_raw.fif", "b.vhdr"]


def test_files_named_after_a_frequency_are_joined_and_strays_left_out(tmp_path):
    for name in ("ann_8Hz.csv", "ann_12.5Hz.csv", "ann_rest.csv", "ann_250Hz.csv"):
        (tmp_path / name).write_text("\n".join(lines_of(*EEG)))
    options = FileOptions(250, subject_pattern=re.compile(r"(\w\w\w)_[^/]*$"))
    (run,), left_out = load_labelled([tmp_path], options)
    assert (run.subject, run.recording.gaps) == ("ann", ((750, 0), (1500, 0)))
    assert run.trials == (Trial(0, 3, 8), Trial(3, 6, 12.5), Trial(6, 9, None))
    assert "ann_250Hz.csv" in left_out[0]
    with pytest.raises(InputError, match="no events"):
        label_file(tmp_path / "ann_250Hz.csv", options)


@pytest.mark.parametrize("name", ["onset", "duration", "Trial_Type"])
def test_an_events_file_with_a_repeated_column_is_refused(name, tmp_path):
    (path := tmp_path / "a_events.csv").write_text(f"onset,duration,trial_type,{name}\n1,2,3,4\n")
    with pytest.raises(InputError, match=f"more than one column '{name.lower()}'"):
        read_events(path, 250)
    path.write_text("onset,duration,trial_type,note,note\n1,2,3,4,5\n")
    assert read_events(path, 250) == [Annotation(1, 2, "3")]


def test_a_code_fits_however_its_accents_are_stored():
    rules = Labelling(parse_codes(["arr\xeat=13"]))
    assert find_trials([Annotation(0, 2, "arre\u0302t")], rules, 2)[0] == [Trial(0, 2, 13)]
