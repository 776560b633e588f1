"""A stand-in for `pulumi-language-python`, which an engine built from source lacks.

Like the real one, it takes `virtualenv` from the folder of Pulumi.yaml, and has Pulumi's own
`pulumi-language-python-exec` run the program in its folder.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from pulumi.runtime.proto import language_pb2, language_pb2_grpc, plugin_pb2


class Host(language_pb2_grpc.LanguageRuntimeServicer):
    def GetPluginInfo(self, request, context):  # noqa: N802
        return plugin_pb2.PluginInfo()

    def GetRequiredPackages(self, request, context):  # noqa: N802
        return language_pb2.GetRequiredPackagesResponse()

    def Run(self, request, context):  # noqa: N802
        info = request.info
        flags = {
            "monitor": request.monitor_address,
            "engine": sys.argv[-1],
            "organization": request.organization,
            "project": request.project,
            "stack": request.stack,
            "parallel": request.parallel,
            "dry_run": str(request.dryRun).lower(),
        }
        done = subprocess.run(
            [
                Path(info.root_directory, info.options["virtualenv"], "bin", "python"),
                shutil.which("pulumi-language-python-exec"),
                *(f"--{name}={value}" for name, value in flags.items()),
                info.entry_point,
            ],
            cwd=info.program_directory,
            env={**os.environ, "PULUMI_CONFIG": json.dumps(dict(request.config))},
        )
        return language_pb2.RunResponse(error=f"exit {done.returncode}" if done.returncode else "")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    server = grpc.server(ThreadPoolExecutor(4))
    language_pb2_grpc.add_LanguageRuntimeServicer_to_server(Host(), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    sys.stdout.write(f"{port}\n")
    sys.stdout.flush()
    server.wait_for_termination()
