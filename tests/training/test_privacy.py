"""What an EDF file says about its patient reaches nothing that eegad writes or prints."""

import io
import zipfile

from edf_files import edf
from jobs import NETWORK, QUICK
from signals import eeg

from eegad.cli import main
from eegad.storage.files import read_csv, write_csv

HEADER = {
    "patient": "MRN-7741902 F 17-MAR-1947 Wilhelmina_Quackenbush",
    "recording": "Startdate 29-JUL-2013 EEG-55871 Dr_Pfefferkorn X",
    "date": "29.07.13",
}
MARKS = [(1, 0.5, "BAD Quackenbush moves"), (2, 0, "Wilhelmina, born 1947-03-17: eyes closed")]
SECRETS = ["7741902", "MAR-1947", "1947-03-17", "1947, 3, 17", "Wilhelmina", "Quackenbush"]
SECRETS += ["Pfefferkorn", "EEG-55871", "2013-07-29", "JUL-2013", "29.07.13"]


def leaked(content):
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content += b"".join(map(archive.read, archive.namelist()))
    spellings = {
        s: [s.lower().encode(e) for e in ("utf-8", "utf-16-le", "utf-32-le")] for s in SECRETS
    }
    content = content.lower()
    return [secret for secret, forms in spellings.items() if any(f in content for f in forms)]


def test_no_name_or_birth_date_reaches_a_report_the_store_a_checkpoint_or_a_logger(
    tmp_path, capfd, monkeypatch
):
    source, out = tmp_path / "source", tmp_path / "out"
    rows = [
        {"path": edf(source / f"{i}.edf", eeg(12, i), marks=MARKS, **HEADER), "subject": f"s{i}"}
        | {"label": ("HC", "AD")[i % 2], "age": 60 + i, "sex": "FM"[i % 2], "mmse": 30 - i}
        for i in range(11)
    ]
    rows[-1]["path"].write_bytes(rows[-1]["path"].read_bytes()[:-9000])  # its error is shown too
    write_csv(source / "subjects.csv", rows)
    assert len(leaked(rows[0]["path"].read_bytes())) == 9
    monkeypatch.setenv("WANDB_DIR", str(out))
    data = ["data=files", f"data.manifest={source / 'subjects.csv'}", "data.skip_bad=true"]
    data += ["data.jobs=1", "data.preprocessing.ica=false", f"paths.cache={out / 'cache'}"]
    training = ["model=adformer_small", *NETWORK, *QUICK, "logger=wandb"]
    for command, options in (("prepare", []), ("audit", []), ("train", training)):
        main([command, *data, *options, f"hydra.run.dir={out / command}"])
    main(["predict", str(rows[0]["path"]), f"--model={out / 'train'}", f"--out={out / 'predict'}"])

    written = [path for path in out.rglob("*") if path.is_file()]
    assert {".html", ".ckpt", ".npz", ".json", ".csv", ".wandb"} <= {p.suffix for p in written}
    assert {path: found for path in written if (found := leaked(path.read_bytes()))} == {}
    assert leaked("".join(capfd.readouterr()).encode()) == []
    # What the user's own table says is reported.
    assert {"age", "sex", "mmse", "site"} <= set(read_csv(out / "train/subjects.csv")[0])
    for page in ("train/report.html", "audit/audit.html"):
        text = (out / page).read_text("utf-8")
        assert "Age, sex and MMSE" in text and "cores by sex, age and site" in text
        assert "<td>Validation</td><td>AD</td>" in text
