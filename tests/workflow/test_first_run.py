import pytest

from shiftrom.cli import main
from shiftrom.cli.init import examples
from shiftrom.cli.locks import Locks


def test_an_example_is_listed_and_copied(tmp_path, capsys):
    assert main(["init", "--example"]) == 0
    assert {"kink", "burgers"} <= set(capsys.readouterr().out.split())
    assert main(["init", str(tmp_path), "--example", "absent"]) == 1
    assert main(["init", str(tmp_path), "--example", "kink"]) == 0
    assert (tmp_path / "study.yaml").read_bytes() == examples()["kink"].read_bytes()


@pytest.mark.parametrize("noted", [True, False])
def test_only_a_dead_runs_own_lock_is_cleared(tmp_path, noted):
    lock = tmp_path / ".snakemake" / "locks" / "0.output.lock"
    lock.parent.mkdir(parents=True)

    def start():
        with open(tmp_path / "sign", "a+") as other:
            Locks(tmp_path, other)

    with open(tmp_path / "sign", "a+") as sign:
        holder = Locks(tmp_path, sign)
        lock.touch()
        if noted:
            holder.note()
        start()
        assert lock.exists()
    start()
    assert lock.exists() != noted
