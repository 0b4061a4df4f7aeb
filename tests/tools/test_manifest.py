import math

import pytest

from skna import SknaError
from skna.studies.manifest import read_manifest

EUROPEAN = (
    "Subject;File;Condition;Start (s);End (s);Rate (Hz);Unit;Pain;Größe;Sex;Notes;;\r\n"
    "Müller;data\\a.npy;Ruhe;0,5;20,125;4000;µV;;1,82;F;;;\r\n"
    ";;;;;;;;;;;;\r\n"
    '=1+1;data\\b.npy;"Stroop; hard";;;4000;mV;4,5;NA;M;"two\nlines";;\r\n'
)


@pytest.fixture
def read(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("data/a.npy", "data/b.npy", "a", "b"):
        (tmp_path / name).touch()

    def read(text, encoding="utf-8"):
        (tmp_path / "manifest.csv").write_bytes(text.encode(encoding))
        return read_manifest(tmp_path / "manifest.csv")

    return read


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("above", ["", "sep=;\r\n"])
def test_european_excel(read, tmp_path, encoding, above, recwarn):
    manifest = read(above + EUROPEAN, encoding)
    assert any("Western European" in str(each.message) for each in recwarn) == (encoding == "cp1252")
    one, two = manifest.rows
    assert (one.subject, one.file, one.span_s, one.fs) == ("Müller", tmp_path / "data/a.npy", (0.5, 20.125), 4000)
    assert (one.unit, one.covariates) == ("µV", {"covariate_grösse": 1.82, "covariate_sex": "F"})
    assert (two.subject, two.condition, two.span_s, two.pain) == ("=1+1", "Stroop; hard", None, 4.5)
    assert math.isnan(one.pain) and two.covariates["covariate_grösse"] is None
    assert two.number == 4 + bool(above) and not manifest.synthetic


def test_every_bad_row_is_named_with_all_its_faults(read):
    rows = {
        "s1,a,rest,0,10,,,,30,": None,
        ",missing,rest,0,10,,,,30,": "no subject.*\n.*no file",
        "s1,a,task,5,15,,,,30,": "same samples as row 2",
        "s1,a,task,30,20,,,,30,": "from 30 to 20",
        "s1,a,task,40,,,,,30,": "only one of start and end",
        "s1,a,task,NA,NA,,,,30,": "start 'NA' is no number",
        "s1,a,task,50,60,4.000,,,30,": "two ways",
        's1,a,task,60,"1,070",,,,30,': "two ways",
        "s1,a,task,70,80,0,kg,-1,30,": "rate of 0.*\n.*pain score of -1.*\n.*'kg' is no unit",
        "s1,a,task,80,90,,,,3o,": "age '3o' is no number",
        "s1,a,task,90,100,,,,30,2": "format 2",
        "s1,a,task,100,5,110,5,,,,30,1": "no heading",
        "S1,a,Rest,120,130,,,,30,": "'S1' is 's1'.*\n.*'Rest' is 'rest'",
        "s2,b,task,0,10,,,,41,1": None,
    }
    with pytest.raises(SknaError, match="12 bad rows") as error:
        read("\n".join(["subject,file,condition,start,end,rate,unit,pain,age,format", *rows]))
    for number, fault in enumerate(rows.values(), 2):
        assert error.match(f"Row {number}: .*{fault}") if fault else f"Row {number}:" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("subject,file,condition,start_ms,end_ms\ns,a,rest,0,9000", "'start_ms' is unknown"),
        ("subject,file,condition,chanel\ns,a,rest,1", "'chanel' is unknown"),
        ("subject,file,condition,fs,rate\ns,a,rest,1,2", "repeats"),
        ("subject,file\ns,a", "'condition' is missing"),
        ("subject,file,condition\n", "no rows"),
        ("s,a,rest\n", "no row of headings"),
        ("PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_headings_that_would_lose_a_meaning_are_refused(read, text, cause):
    with pytest.raises(SknaError, match=cause):
        read(text)


def test_the_control_is_the_baseline_wherever_it_stands(read):
    manifest = read("subject,file,condition\ns,a,Task\ns,b,Baseline 1")
    assert (manifest.control(None), manifest.control("task")) == ("Baseline 1", "Task")
    with pytest.raises(SknaError, match="Task, Baseline 1"):
        manifest.control("sitting")


@pytest.mark.parametrize(
    "rows",
    [
        's,a,rest,"1,200","1,500.5","4,000"',
        "s;a;rest;1.200;1.500,5;4.000",
        "s;a;rest;1\xa0200;1\xa0500,5;4\xa0000",
        "s,a,rest,20 min,1500.5 s,4 kHz",
        ",,,s,s,Hz\ns,a,rest,１２００,1500.5,4000",
    ],
)
def test_numbers_as_spreadsheets_write_them(read, rows):
    headings = "subject,file,condition,start,end,rate\n"
    (row,) = read((headings.replace(",", ";") if ";" in rows else headings) + rows).rows
    assert (row.span_s, row.fs) == ((1200, 1500.5), 4000)


@pytest.mark.parametrize(
    ("rows", "message"),
    [(",,,min,min\ns,a,rest,1,5", "start 'min' is no number"), ('s,a,rest,"0,5",1.200', "'1.200' can be read in two")],
)
def test_times_that_could_be_misread_are_refused(read, rows, message):
    with pytest.raises(SknaError, match=message):
        read("subject,file,condition,start,end\n" + rows)
