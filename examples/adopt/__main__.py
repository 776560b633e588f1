"""Bring an existing server under control.

Replace roster.yaml with your own: `bbaccess export > roster.yaml`. The first `pulumi up` adopts what it
lists and writes nothing. From then on, change access by changing the file.
"""

from pathlib import Path

import pulumi_bitbucket_dc as bitbucket

bitbucket.Roster("access", path=Path(__file__).with_name("roster.yaml"))
