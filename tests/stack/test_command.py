import runpy
import signal
import subprocess
import sys
import threading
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


def test_on_windows_the_engine_is_interrupted_by_ctrl_break(tmp_path, monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(signal, "CTRL_BREAK_EVENT", signal.SIGUSR1, raising=False)
        windows.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0, raising=False)
        windows.delitem(sys.modules, Command.__module__)
        command = runpy.run_module(Command.__module__)["Command"](engine := tmp_path / "pulumi")
    engine.write_text(
        f"#!{sys.executable}\nfrom signal import *\npthread_sigmask(SIG_BLOCK, [SIGUSR1, SIGINT])\n"
        "print(flush=True)\nprint(sigwait([SIGUSR1, SIGINT]).name)"
    )
    engine.chmod(0o755)
    interruption = threading.Timer(0, command.interrupt)
    result = command.run([], str(tmp_path), {}, on_output=lambda line: line or interruption.start())
    assert result.stdout.strip() == "SIGUSR1"
