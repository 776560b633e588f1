"""The commands, on the state of the `roster` fixture in place of the engine's."""

from pulumi_bitbucket_dc.cli.run import Run


def share_state(roster, monkeypatch):
    def apply(_, job):
        roster.carry_out(job)
        return []

    monkeypatch.setattr(Run, "state_if_any", lambda _: roster.state)
    monkeypatch.setattr(Run, "apply", apply)
