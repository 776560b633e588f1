"""Pull requests and their comments, changed by hand."""

from ..records import Comment, PullRequest
from .store import Store, found, locked


class PullRequests(Store):
    @locked
    def add_pull_request(self, key: str, slug: str, author: str = "admin", title: str = "A change") -> int:
        """Its number."""
        repository = self._repository(key, slug)
        number = len(repository.pull_requests) + 1
        repository.pull_requests[number] = PullRequest(
            number=number, repository=repository, author=self._user(author), title=title
        )
        return number

    @locked
    def add_comment(self, key: str, slug: str, number: int, author: str, text: str) -> Comment:
        return self.catalogue.add_comment(self._pull_request(key, slug, number), self._user(author), text)

    @locked
    def comments(self, key: str, slug: str, number: int) -> list[Comment]:
        """Oldest first."""
        return list(self._pull_request(key, slug, number).comments.values())

    def _pull_request(self, key: str, slug: str, number: int) -> PullRequest:
        pull_request = self._repository(key, slug).pull_requests.get(number)
        return found(pull_request, "pull request", f"{key}/{slug}/{number}")
