"""A pull request, and the general comments on it."""

from ..records import Comment, PullRequest, now
from . import errors
from .addresses import repository_at
from .call import Call
from .documents import Document, milliseconds
from .paging import page
from .routing import Created, Empty, Routes, route

routes = Routes("api")

_ONE = "/projects/<key>/repos/<slug>/pull-requests/<int:number>"
_COMMENT = f"{_ONE}/comments/<int:comment_id>"
_TEXT_LIMIT = 32_768


@route(routes, "GET", _ONE)
def get(call: Call, key: str, slug: str, number: int) -> Document:
    request = _pull_request(call, key, slug, number)

    def ref(branch: str) -> Document:
        repository = call.show.repository(request.repository)
        return {"id": f"refs/heads/{branch}", "displayId": branch, "type": "BRANCH", "repository": repository}

    return {
        "id": request.number,
        "version": 0,
        "title": request.title,
        "state": "OPEN" if request.open else "DECLINED",
        "open": request.open,
        "closed": not request.open,
        "createdDate": milliseconds(request.created),
        "updatedDate": milliseconds(request.created),
        "fromRef": ref(f"change-{request.number}"),
        "toRef": ref(request.repository.default_branch),
        "locked": False,
        "author": {
            "user": call.show.user(request.author),
            "role": "AUTHOR",
            "approved": False,
            "status": "UNAPPROVED",
        },
        "reviewers": [],
        "participants": [],
    }


@route(routes, "GET", f"{_ONE}/activities")
def list_activities(call: Call, key: str, slug: str, number: int) -> Document:
    """Newest first. An activity's id is not its comment's."""
    request = _pull_request(call, key, slug, number)

    def show(item: Comment | PullRequest) -> Document:
        common = {"createdDate": milliseconds(item.created), "user": call.show.user(item.author)}
        if isinstance(item, PullRequest):
            return {"id": 2 * item.number - 1, "action": "OPENED", **common}
        return {
            "id": 2 * item.id,
            "action": "COMMENTED",
            "commentAction": "ADDED",
            "comment": _show(call, item),
            **common,
        }

    items: list[Comment | PullRequest] = [*reversed(request.comments.values()), request]
    return page(call, items, show)


@route(routes, "POST", f"{_ONE}/comments")
def add_comment(call: Call, key: str, slug: str, number: int) -> Created:
    request = _writable(call, key, slug, number)
    return Created(_show(call, call.state.catalogue.add_comment(request, call.me, _text(call))))


@route(routes, "GET", _COMMENT)
def get_comment(call: Call, key: str, slug: str, number: int, comment_id: int) -> Document:
    return _show(call, _comment(_pull_request(call, key, slug, number), comment_id))


@route(routes, "PUT", _COMMENT)
def update_comment(call: Call, key: str, slug: str, number: int, comment_id: int) -> Document:
    comment = _comment(_writable(call, key, slug, number), comment_id)
    if comment.author is not call.me:
        raise errors.not_permitted()
    text = _text(call)
    _require_version(comment, call.body.value("version"))
    comment.text, comment.version, comment.updated = text, comment.version + 1, now()
    return _show(call, comment)


@route(routes, "DELETE", _COMMENT)
def delete_comment(call: Call, key: str, slug: str, number: int, comment_id: int) -> Empty:
    request = _writable(call, key, slug, number)
    comment = _comment(request, comment_id)
    if comment.author is not call.me:
        call.require("REPO_ADMIN", request.repository)
    _require_version(comment, call.query.number("version", -1))
    del request.comments[comment.id]
    return Empty(204)


def _pull_request(call: Call, key: str, slug: str, number: int) -> PullRequest:
    repository = repository_at(call, key, slug)
    call.require("REPO_READ", repository)
    if request := repository.pull_requests.get(number):
        return request
    exception = "com.atlassian.bitbucket.pull.NoSuchPullRequestException"
    raise errors.ApiError(404, f"Pull request {number} does not exist in {repository}.", exception)


def _writable(call: Call, key: str, slug: str, number: int) -> PullRequest:
    request = _pull_request(call, key, slug, number)
    if request.repository.archived:
        raise errors.archived(request.repository)
    return request


def _comment(request: PullRequest, comment_id: int) -> Comment:
    if comment := request.comments.get(comment_id):
        return comment
    exception = "com.atlassian.bitbucket.comment.NoSuchCommentException"
    raise errors.ApiError(404, f"Comment {comment_id} does not exist.", exception)


def _text(call: Call) -> str:
    text = call.body.text("text") or ""
    # Java counts UTF-16 units, so an emoji is two characters.
    if not text.strip() or len(text.encode("utf-16-le", "surrogatepass")) // 2 >= _TEXT_LIMIT:
        raise errors.invalid("text", f"A comment must have text, of fewer than {_TEXT_LIMIT} characters.")
    return text


def _require_version(comment: Comment, version: object) -> None:
    if version != comment.version:
        exception = "com.atlassian.bitbucket.comment.CommentOutOfDateException"
        raise errors.ApiError(409, f"The comment is at version {comment.version}.", exception)


def _show(call: Call, comment: Comment) -> Document:
    return {
        "id": comment.id,
        "version": comment.version,
        "text": comment.text,
        "author": call.show.user(comment.author),
        "createdDate": milliseconds(comment.created),
        "updatedDate": milliseconds(comment.updated),
        "comments": [],
        "severity": "NORMAL",
        "state": "OPEN",
    }
