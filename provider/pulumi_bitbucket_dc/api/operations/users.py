"""Accounts."""

from ...model.declaration import Account
from ...model.names import Name
from ..errors import ConflictError, InvalidRequestError, NotFoundError, NotPermittedError
from ..records import Directories, DirectoryInfo, ErasedUser, UserInfo
from .base import Operations, exact, segment, unless_already_done


class UserOperations(Operations):
    def list_users(self, filter: str | None = None) -> list[UserInfo]:
        """Users in full detail. `filter` is a substring of the name, display name or e-mail."""
        return list(self._http.pages(UserInfo, "/admin/users", {"filter": filter}))

    def search_users(self, filter: str | None = None, *, group: str | None = None) -> list[UserInfo]:
        """Users in the short form, which needs nothing under `/admin`."""
        return list(self._http.pages(UserInfo, "/users", {"filter": filter, "group": group}))

    def find_user(self, name: str) -> UserInfo | None:
        """The living user of exactly this name, in any letter case."""
        return exact(name, lambda text: (user for user in self.list_users(text) if user.active))

    def get_user_by_slug(self, slug: str) -> UserInfo:
        return self._http.call(UserInfo, "GET", f"/users/{segment(slug)}")

    def create_user(
        self,
        name: str,
        display_name: str,
        email: str,
        password: str | None = None,
        *,
        notify: bool = False,
        add_to_default_group: bool = False,
    ) -> None:
        """Create a user with a password, or with `notify` mail an invitation to choose one."""
        query = {
            "name": name,
            "displayName": display_name,
            "emailAddress": email,
            "password": password,
            "notify": "true" if notify else None,
            "addToDefaultGroup": str(add_to_default_group).lower(),
        }
        try:
            self._http.send("POST", "/admin/users", query)
        except ConflictError as error:
            if not error.after_lost_answer:
                raise
            # A user too new to be listed yet can only be the one just made.
            found = self.find_user(name)
            if found and not found.person().was_created_as(Account(Name(name), display_name, email)):
                raise
        except InvalidRequestError as error:
            if notify:
                error.args = (f"{error} Note that notify needs a mail server in Bitbucket.",)
            raise

    def update_user(self, name: str, display_name: str, email: str | None) -> UserInfo:
        body = {"name": name, "displayName": display_name} | ({"email": email} if email else {})
        return self._http.call(UserInfo, "PUT", "/admin/users", body=body)

    def rename_user(self, name: str, new_name: str) -> UserInfo:
        try:
            return self._http.call(
                UserInfo, "POST", "/admin/users/rename", body={"name": name, "newName": new_name}
            )
        except NotFoundError as error:
            if error.after_lost_answer and (renamed := self.find_user(new_name)):
                return renamed
            raise

    def set_password(self, name: str, password: str) -> None:
        body = {"name": name, "password": password, "passwordConfirm": password}
        self._http.send("PUT", "/admin/users/credentials", body=body)

    def clear_captcha(self, name: str) -> None:
        self._http.send("DELETE", "/admin/users/captcha", {"name": name})

    def delete_user(self, name: str) -> None:
        with unless_already_done(NotFoundError):
            self._http.send("DELETE", "/admin/users", {"name": name})

    def validate_erasure(self, name: str) -> None:
        """Raise `NotFoundError` for an unknown name, and `ConflictError` for a user not yet deleted."""
        self._http.send("GET", "/admin/users/erasure", {"name": name})

    def is_deleted(self, name: str) -> bool:
        """Whether a deleted, unerased user has this name. False too when the caller may not ask."""
        try:
            self.validate_erasure(name)
        except (NotFoundError, NotPermittedError, ConflictError, InvalidRequestError):
            return False
        return True

    def erase_user(self, name: str) -> str | None:
        """Erase a deleted user for good. Gives the anonymous name, unless that answer was lost."""
        with unless_already_done(NotFoundError):
            return self._http.call(ErasedUser, "POST", "/admin/users/erasure", {"name": name}).new_identifier
        return None

    def list_directories(self, *, include_inactive: bool = False) -> list[DirectoryInfo]:
        query = {"includeInactive": str(include_inactive).lower()}
        return self._http.call(Directories, "GET", "/admin/user-directories", query).root
