from pulumi_bitbucket_dc.cli.run import Run
from pulumi_bitbucket_dc.state.roster import INTENT, TYPE_PREFIX


def test_one_file_of_a_folder_does_not_release_its_whole_stack(command, monkeypatch):
    outputs = {f"urn${TYPE_PREFIX}{INTENT}::roster": {"source": "access/"}}
    monkeypatch.setattr(Run, "existing_outputs", lambda _: outputs)
    assert "Give the folder" in command("release roster.yaml --yes", "{}", expect=1).stderr
