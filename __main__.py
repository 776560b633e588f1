"""The root project runs the onboarding example.

`main` in Pulumi.yaml could not: Pulumi's plugin script would look for `.venv` in the example's folder.
"""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).parent / "examples" / "onboarding" / "__main__.py"))
