import pytest

from shark_bayes.files import replacing, write_text


def test_an_interrupted_write_leaves_the_earlier_file_and_no_scratch(tmp_path):
    path = write_text(tmp_path / "table.csv", "earlier")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_two_writers_of_one_file_do_not_mix(tmp_path):
    with replacing(path := tmp_path / "table.csv") as scratch:
        scratch.write_text("slow")
        assert write_text(path, "quick").read_text() == "quick"
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "slow"
