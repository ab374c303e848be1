"""What a run leaves of an earlier one's files: none of ours, and all of the user's."""

import json

import pytest

from elscreen.pipeline.publishing import files_in, publish_files

SINGLE = ["report.html", "ranking.tsv", "gene_sets.tsv", "figures/volcano.pdf"]
SEVERAL = ["report.html", "overview.tsv", "analyses/a/ranking.tsv", "analyses/b/figures/map.pdf"]


def write(folder, names, text="ours"):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return {name: folder / name for name in names}


@pytest.mark.parametrize(
    ("first", "second"),
    [(SINGLE, SEVERAL), (SEVERAL, SINGLE), (SEVERAL, SEVERAL[:3]), (SINGLE, SINGLE[::3])],
)
def test_only_the_last_run_and_the_users_files_remain(tmp_path, first, second):
    out, users = tmp_path / "out", ["notes.tsv", "figures/mine.pdf", "analyses/a/notes.txt"]
    publish_files(write(tmp_path / "1", first), out)
    write(out, users, "the user's")
    publish_files(write(tmp_path / "2", second, "new"), out)
    found = {name: path.read_text() for name, path in files_in(out).items()}
    assert found == dict.fromkeys(second, "new") | dict.fromkeys(users, "the user's")
    assert all(any(path.iterdir()) for path in out.rglob("*") if path.is_dir())


def test_a_file_that_the_user_has_changed_is_theirs(tmp_path):
    publish_files(write(tmp_path / "1", SINGLE), tmp_path / "out")
    write(tmp_path / "out", ["gene_sets.tsv"], "annotated")
    publish_files(write(tmp_path / "2", SEVERAL), tmp_path / "out")
    assert (tmp_path / "out" / "gene_sets.tsv").read_text() == "annotated"


def test_the_files_of_an_earlier_release_go_too(tmp_path):
    out = tmp_path / "out"
    write(out, [*SINGLE, "figures/mine.pdf"])
    (out / "figures" / ".written").write_text("volcano.pdf\n../gene_sets.tsv")
    publish_files(write(tmp_path / "2", SEVERAL), out)
    assert set(files_in(out)) == {*SEVERAL, "figures/mine.pdf"}


def test_a_list_that_was_tampered_with_removes_nothing_outside(tmp_path):
    out, outside = tmp_path / "out", write(tmp_path, ["data.tsv"])["data.tsv"]
    checksum = publish_files(write(tmp_path / "1", SINGLE), out)["report.html"]
    listed = {"../data.tsv": [checksum], str(outside): [checksum]}
    (out / "figures" / ".written.json").write_text(json.dumps(listed))
    publish_files(write(tmp_path / "2", SINGLE), out)
    assert outside.exists()
