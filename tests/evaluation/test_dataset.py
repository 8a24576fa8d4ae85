import shutil

import numpy as np
import pytest

from edge.errors import InputError
from edge.records.find import read_record
from edge.records.options import ReadOptions
from edge.study.evaluation.dataset import load_dataset
from edge.study.evaluation.labels import Label
from edge.study.evaluation.truth import establish
from tests.support.corpus import labels, needs_corpus, record_path
from tests.support.labelled import SCALE_M_S2, write_folder

OPTIONS = ReadOptions(scale_m_s2=SCALE_M_S2)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    return folder, write_folder(folder)


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written[0], tmp_path / "copy")


def load(path, **options):
    dataset = load_dataset([path], OPTIONS, jobs=1, **options)
    return dataset, {case.truth.record: case.truth for case in dataset.cases}


@pytest.mark.parametrize("part", ["", "records"])
def test_labels_are_found_in_or_beside_the_folder_and_the_rest_is_measured(written, part):
    folder, quakes = written
    dataset, truths = load(folder / part)
    assert dataset.label_files == [folder / "labels.csv"]
    assert truths["quiet"].kind == "background"
    for name, quake in quakes.items():
        assert truths[name].event == name.partition("__")[0]
        assert truths[name].pgv_cm_s == pytest.approx(quake.pgv_cm_s, rel=0.04)
        assert truths[name].damaging_at_s == pytest.approx(quake.damaging_at_s, abs=0.05)


def test_with_no_labels_onsets_kinds_and_events_come_from_the_records(written):
    folder, quakes = written
    dataset, truths = load(folder, use_labels=False)
    assert "no labels" in dataset.notes[0]
    assert not truths["quiet"].earthquake
    assert [truths[name].onset_s for name in quakes] == pytest.approx([10] * len(quakes), abs=0.2)
    assert len({truths[name].event for name in quakes}) == 3


def test_a_label_overrules_the_measurement_and_may_name_a_file(folder):
    (folder / "labels.csv").write_text(
        "File;PGV (cm/s);onset_s\nC:\\data\\SMALL__15.mseed;9,5;9,9\nlost;1;1\n"
    )
    dataset, truths = load(folder)
    assert list(truths) == ["small__15"]
    assert (truths["small__15"].pgv_cm_s, truths["small__15"].onset_s) == (9.5, 9.9)
    assert truths["small__15"].damaging_at_s > 10
    assert "not labelled: big__25 and 6 more" in dataset.notes[0]
    assert "labelled but not found: lost." in dataset.notes[1]


def test_times_count_from_a_labels_own_start(folder):
    (folder / "labels.csv").write_text("record,start,onset_s\nbig__3,2020-01-31T23:59:58.500Z,11.5\n")
    assert load(folder)[1]["big__3"].onset_s == pytest.approx(10)


def test_one_bad_row_or_file_does_not_stop_the_rest(folder):
    (folder / "labels.csv").write_text("record,onset_s\nbig__3,10\nbig__25,1000\n")
    dataset, truths = load(folder)
    assert list(truths) == ["big__3"]
    assert "big__25.mseed: its onset_s, 1000, is outside" in dataset.unreadable[0]


def test_labels_that_fit_no_record_or_two_are_refused(folder):
    shutil.copytree(folder / "records", folder / "again")
    with pytest.raises(InputError, match="same name as another record"):
        load(folder)
    (folder / "labels.csv").write_text("record,kind\nother,earthquake\n")
    with pytest.raises(InputError, match="names none of the records"):
        load(folder)


@needs_corpus
def test_what_is_measured_agrees_with_the_corpus_labels():
    names = ("pga_cm_s2", "pgv_cm_s", "housner_cm", "pd_3s_cm", "tau_c_3s_s", "iv2_3s_cm2_s")
    onset_errors_s, differences = [], []
    for row in [row for row in labels().values() if row["onset_clear"] == "yes"][::10]:
        truth = establish(read_record(record_path(row["record"]), OPTIONS), Label(record=row["record"]))
        onset_errors_s.append(abs(truth.onset_s - float(row["onset_s"])))
        differences.append([abs(getattr(truth, name) / float(row[name]) - 1) for name in names])
    assert np.mean(np.array(onset_errors_s) <= 0.2) >= 0.8
    assert np.median(differences, axis=0).max() < 0.02
