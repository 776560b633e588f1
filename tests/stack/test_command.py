import sys
from pathlib import Path

from pulumi_bitbucket_dc.stack.command import Command


def test_the_folder_for_a_token_is_private_and_lasts_one_run(tmp_path):
    engine = tmp_path / "pulumi"
    engine.write_text(
        f"#!{sys.executable}\nimport os\n"
        "print(folder := os.environ['PULUMI_CREDENTIALS_PATH'], oct(os.stat(folder).st_mode)[-3:])"
    )
    engine.chmod(0o755)
    folder, mode = Command(engine).run([], str(tmp_path), {"PULUMI_ACCESS_TOKEN": "t"}).stdout.split()
    assert (Path(folder).exists(), mode) == (False, "700")
