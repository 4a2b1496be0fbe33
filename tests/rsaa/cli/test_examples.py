from pathlib import Path


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_every_example_is_copied(run):
    assert run("examples new/folder").code == 0
    assert contents("new/folder") == contents("examples")


def test_an_edited_file_is_kept_and_a_missing_one_restored(run):
    run("examples mine")
    Path("mine/items.csv").write_text("edited")
    Path("mine/till.csv").unlink()
    assert "left as they are: items.csv." in run("examples mine").text
    assert contents("mine") == contents("examples") | {"items.csv": b"edited"}


def test_a_file_in_the_folders_place_is_bad_input(run):
    Path("taken").write_text("mine")
    outcome = run("examples taken")
    assert outcome.code == 2
    assert "cannot write the examples to taken" in outcome.err
