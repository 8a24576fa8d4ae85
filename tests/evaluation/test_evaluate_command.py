import json
import re
import shutil

import pytest

from tests.support.browser import chromium, open_page, overflows_sideways
from tests.support.command import assert_refused, primawave
from tests.support.labelled import SCALE_M_S2, write_folder

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    write_folder(folder)
    labels = folder / "labels.csv"
    labels.write_text(labels.read_text().replace(",small,", f",{MARKUP},"))
    return folder


def write_profile(path, *fitted_on, more=""):
    path.write_text(f'base = "italy"\nfitted_on = {json.dumps(fitted_on)}\n{more}')
    return path


def evaluate(folder, out, *flags):
    return primawave("evaluate", folder / "records", "--scale", SCALE_M_S2, "--out", out, *flags)


@pytest.fixture(scope="module")
def full(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    flags = ["--sensor", "mpu6050", "--sensor-rate", 25, "--nuisances", 20, "--seed", 1000]
    result = evaluate(folder, out, "--profile", write_profile(out / "mine.toml", "big", "elsewhere"), *flags)
    assert result.returncode == 0, result.stderr
    return result, json.loads((out / "results.json").read_text()), out / "report.html"


def test_the_table_sets_the_profile_beside_the_rules(full):
    result, document, _ = full
    header = next(line for line in result.stdout.splitlines() if line.startswith("Damaging records"))
    assert header.split()[2:] == ["primawave", "on", "mpu6050", "Pd", "IV2", "Colombelli", "Switch"]
    warned = next(line for line in result.stdout.splitlines() if "Warned at least 1 s" in line)
    shares = [method["figures"]["warned_1s_ahead_pct"] for method in document["methods"].values()]
    assert [float(word) for word in warned.replace("%", "").split()[6:]] == shares
    assert "records: 8/8" in result.stderr


def test_the_detector_with_the_thesis_profile_matches_the_thesis_rule(full):
    (record,) = (record for record in full[1]["records"] if record["record"] == "big__25")
    detector, rule = record["methods"]["profile"], record["methods"]["iv2"]
    assert detector["lead_s"] == pytest.approx(rule["lead_s"], abs=0.3)
    assert detector["at_3s"]["pgv_cm_s"] == pytest.approx(rule["at_3s"]["pgv_cm_s"], rel=0.1)
    assert record["methods"]["switch"]["lead_s"] < 1 < detector["lead_s"]


def test_a_noisy_sensor_costs_picks(full):
    methods = full[1]["methods"]
    assert methods["profile+mpu6050"]["figures"]["picked_pct"] < methods["profile"]["figures"]["picked_pct"]


def test_nuisances_are_counted_by_kind_with_handling_apart(full):
    by_kind = full[1]["nuisances"]["by_kind"]
    assert len(by_kind) == 21
    assert by_kind["handling"]["trials"] == 1
    assert sum(kind["alarms"]["switch"] for kind in by_kind.values()) > 0
    assert sum(kind["alarms"]["profile"] for kind in by_kind.values()) == len(full[1]["nuisances"]["alarmed"])
    assert "All, on a fixed sensor (of 20)" in full[0].stdout


def test_it_says_when_the_profile_has_seen_the_earthquakes(full):
    assert "Not a fair test: the profile was fitted on 1 of the 3 earthquakes" in full[0].stdout
    assert (full[1]["in_sample"], full[1]["in_sample_events"]) == (True, ["big"])


def test_the_report_stands_alone_in_a_phones_browser(full):
    with chromium() as browser:
        page, problems = open_page(browser, full[2].as_uri(), phone=True)
        assert "Not a fair test" in page.inner_text(".warning")
        assert page.locator("nav a").count() == page.locator("section").count() == 9
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        assert len(widths) == 13
        assert all(widths)
        page.get_by_text("Earthquake by earthquake").click()
        assert page.get_by_role("rowheader", name=MARKUP).is_visible()
        assert not overflows_sideways(page)
        assert problems == []


def test_an_interval_of_no_width_is_not_shown_as_certainty(folder, tmp_path):
    (records := tmp_path / "records").mkdir()
    for number in range(5):
        shutil.copy(folder / "records" / "big__25.mseed", records / f"{number}.mseed")
    (tmp_path / "labels.csv").write_text("record,event\n" + "".join(f"{n},e{n}\n" for n in range(5)))
    document = json.loads(evaluate(tmp_path, tmp_path, "--profile", "italy", "--jobs", 1, "--json").stdout)
    low, high = document["methods"]["profile"]["intervals_90"]["warned_1s_ahead_pct"]
    assert low == high
    assert not re.search(r"likely \d", (tmp_path / "report.html").read_text())


def test_each_fold_is_scored_by_its_own_profile(folder, tmp_path):
    write_profile(tmp_path / "fold-0.toml", "middling", more="[site]\nlog_gain = -1.0\n")
    write_profile(tmp_path / "fold-1.toml", "big")
    assert_refused_after_progress(evaluate(folder, tmp_path, "--fold-profiles", tmp_path), "fold-2.toml")
    write_profile(tmp_path / "fold-2.toml", "big", "middling")
    document = json.loads(evaluate(folder, tmp_path, "--fold-profiles", tmp_path, "--json").stdout)
    assert document["in_sample"] is False
    ratios = {
        record["record"]: record["methods"]["profile"]["at_3s"]["pgv_cm_s"] / rule["pgv_cm_s"]
        for record in document["records"]
        if (rule := record["methods"]["iv2"]["at_3s"])
    }
    assert (ratios["big__25"], ratios["middling__110"]) == pytest.approx((0.1, 1), rel=0.2)


def assert_refused_after_progress(result, cause):
    assert result.returncode == 2
    assert cause in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr


def test_one_unlabelled_record_is_enough(folder, tmp_path):
    (records := tmp_path / "mine" / "records").mkdir(parents=True)
    shutil.copy(folder / "records" / "big__25.mseed", records)
    result = evaluate(tmp_path / "mine", tmp_path / "out", "--probability", 0.9)
    assert "1 record of 1 earthquake (1 damaging, 0 harmless)" in result.stdout
    assert "There are no labels" in result.stdout
    assert "p_damage 0.9." in result.stdout
    assert "mean little" in (tmp_path / "out" / "report.html").read_text()


def test_nuisances_need_no_records_and_any_number_of_cores_gives_the_same(tmp_path):
    alone, shared = (
        primawave("evaluate", "--nuisances", 4, "--jobs", jobs, "--json", cwd=tmp_path).stdout
        for jobs in (1, 2)
    )
    assert alone == shared == (tmp_path / "primawave-evaluation" / "results.json").read_text()
    assert list(json.loads(alone)["nuisances"]["by_kind"]) == [
        "drilling",
        "dropped-object",
        "hammering",
        "knock",
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "name a folder"),
        (["nowhere"], "nowhere"),
        (["."], "empty"),
        ([".", "--sensor", "adxl335"], "did you mean adxl355"),
        ([".", "--sensor-rate", "50"], "needs --sensor"),
        (["--nuisances", "-1"], "whole number"),
        ([".", "--fold-profiles", "."], "fold-0.toml"),
        ([".", "--labels", "absent.csv"], "absent.csv"),
        ([".", "--out", "/dev/null/report"], "--out"),
    ],
)
def test_bad_usage_is_one_line_and_leaves_nothing_behind(tmp_path, flags, cause):
    assert_refused(primawave("evaluate", *flags, cwd=tmp_path), cause)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("flags", [[], ["--no-labels"]])
def test_a_fit_without_labels_is_known_by_the_record_that_names_its_earthquake(folder, tmp_path, flags):
    profile = write_profile(tmp_path / "mine.toml", "big__999", "middling__110")
    record = folder / "records" / "big__25.mseed"
    result = primawave(
        "evaluate", record, "--scale", SCALE_M_S2, "--out", tmp_path, "--profile", profile, "--json", *flags
    )
    assert json.loads(result.stdout)["in_sample_events"] == ["big__999"]


def test_counts_taken_for_an_acceleration_get_a_note(folder, tmp_path):
    record = folder / "records" / "big__25.mseed"
    result = primawave("evaluate", record, "--unit", "gal", "--no-labels", "--out", tmp_path)
    assert "big__25: its values pass 10 g" in result.stdout
