import pytest
from typer.testing import CliRunner

from reliadsl.cli.commands import app
from reliadsl.starter import FILES


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_starter_is_formatted_and_runs_without_warnings(tmp_path):
    folder = tmp_path / "new" / "study"
    assert cli("init", folder).exit_code == 0
    assert sorted(path.name for path in folder.iterdir()) == sorted(FILES)
    assert cli("fmt", "--check", folder).exit_code == 0
    for settings in ([], ["--set", "interest=12 %"]):
        result = cli("run", folder / "study.rel", "--jobs", 1, *settings)
        assert result.exit_code == 0 and "warning" not in result.output and "2 of 2 met" in result.stdout


@pytest.mark.parametrize("name", FILES)
def test_nothing_is_written_where_a_file_is_in_the_way(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("mine")
    result = cli("init")
    assert result.exit_code == 2 and f"already has `{name}`" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "is not a folder" in cli("init", name).stderr
    assert "cannot write" in cli("init", f"{name}/inside").stderr
