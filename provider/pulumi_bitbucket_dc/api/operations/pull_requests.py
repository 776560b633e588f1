"""Comments on pull requests."""

from contextlib import suppress
from typing import NamedTuple, Self

from pydantic import OnErrorOmit

from ...model.names import Name
from ...model.scopes import Scope, parse_key, parse_slug
from ..errors import BitbucketError, ConflictError, NotFoundError
from ..records import Record, UserInfo
from .base import Operations, path_of

COMMENT_LIMIT = 32_767
"""In UTF-16 units."""
_ATTEMPTS = 4


class PullRequest(NamedTuple):
    repository: Scope
    number: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `KEY/slug/NUMBER`."""
        match text.strip().split("/"):
            case [key, slug, number] if number.isascii() and number.isdecimal() and int(number):
                return cls(Scope.repository(parse_key(key), parse_slug(slug)), int(number))
        raise ValueError(f'"{text}" is not a pull request. Write KEY/slug/NUMBER, as in OPS/access/12')

    @property
    def path(self) -> str:
        return f"{path_of(self.repository)}/pull-requests/{self.number}"

    def __str__(self) -> str:
        return f"{self.repository}/{self.number}"


class CommentInfo(Record):
    id: int
    version: int = 0
    text: str = ""
    author: UserInfo


class _Commented(Record):
    comment: CommentInfo


class PullRequestOperations(Operations):
    def list_comments(self, request: PullRequest) -> list[CommentInfo]:
        """Oldest first. They come from the activities, which can show one that has since been deleted."""
        # Apps add activities of any shape.
        activities = self._http.pages(OnErrorOmit[_Commented], f"{request.path}/activities")
        return [comment for _, comment in sorted({it.comment.id: it.comment for it in activities}.items())]

    def get_comment(self, request: PullRequest, number: int) -> CommentInfo:
        return self._http.call(CommentInfo, "GET", f"{request.path}/comments/{number}")

    def add_comment(self, request: PullRequest, text: str) -> CommentInfo:
        return self._http.call(CommentInfo, "POST", f"{request.path}/comments", body={"text": text})

    def edit_comment(self, request: PullRequest, comment: CommentInfo, text: str) -> None:
        """Only its author may, and only at its present version."""
        body = {"text": text, "version": comment.version}
        self._http.send("PUT", f"{request.path}/comments/{comment.id}", body=body)

    def delete_comment(self, request: PullRequest, comment: CommentInfo) -> None:
        self._http.send("DELETE", f"{request.path}/comments/{comment.id}", {"version": comment.version})

    def put_comment(self, request: PullRequest, text: str) -> None:
        """Leave one comment of the caller's with this first line, and give it this text."""
        if not self._replace_own(request, text):
            self.add_comment(request, text)
            # A request that was repeated after a lost answer, or another build, may have added one too.
            self._replace_own(request, text)

    def _replace_own(self, request: PullRequest, text: str) -> bool:
        """Whether there was one to replace."""
        caller, is_replaced = self._http.caller(), False
        for comment in self.list_comments(request):
            if Name(comment.author.name) == caller and _first_line(comment.text) == _first_line(text):
                if is_replaced:
                    # One with replies cannot be deleted, and must not go on showing an older text.
                    with suppress(BitbucketError):
                        self.delete_comment(request, comment)
                is_replaced |= self._rewrite(request, comment.id, text)
        return is_replaced

    def _rewrite(self, request: PullRequest, number: int, text: str, attempts: int = _ATTEMPTS) -> bool:
        """False if the comment is gone."""
        try:
            if (comment := self.get_comment(request, number)).text.strip() != text.strip():
                self.edit_comment(request, comment, text)
        except NotFoundError:
            return False
        except ConflictError:
            if attempts == 1:
                raise
            return self._rewrite(request, number, text, attempts - 1)
        return True


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0].strip()
