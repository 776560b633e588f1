"""What the rosters of this run take care of in bulk, so that their resources need not ask the server."""

from dataclasses import dataclass, field

from ..model.declaration import Account, Declaration, LocalGroup
from ..model.names import Name
from ..server.run import Job


@dataclass
class Settled:
    jobs: dict[str, Job] = field(default_factory=dict)
    """By run."""
    outcomes: dict[str, Declaration] = field(default_factory=dict)
    """What each run leaves managed. New users get their ids when it is applied."""
    passwords: dict[Name, str] = field(default_factory=dict)
    torn_down: set[str] = field(default_factory=set)

    def take_on(self, job: Job) -> None:
        self.jobs[job.run] = job
        self.outcomes.setdefault(job.run, job.plan.after)

    def user(self, name: Name) -> Account | None:
        return next((it.users[name] for it in self.outcomes.values() if name in it.users), None)

    def group(self, name: Name) -> LocalGroup | None:
        return next((it.groups[name] for it in self.outcomes.values() if name in it.groups), None)

    def holds(self, declared: Declaration) -> bool:
        """Whether a roster has brought the server in line with these claims."""
        return any(
            all(outcome.claims.get(scope) == claim for scope, claim in declared.claims.items())
            for outcome in self.outcomes.values()
        )
