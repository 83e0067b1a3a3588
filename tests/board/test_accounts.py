"""Tests a login that overlaps with a change to its account."""

from contextlib import closing

import pytest

from phosplan.board import accounts
from phosplan.board.database import Database
from phosplan.board.rights import RequestError, Role, User
from tests.support.boards import PASSWORD


@pytest.mark.parametrize(
    "change",
    [lambda users: users.set_password("north", "another password"), lambda users: users.remove_user("north")],
    ids=["new password", "removed"],
)
def test_a_password_that_is_withdrawn_while_it_is_checked_starts_no_session(change, tmp_path, monkeypatch):
    check = accounts._is_correct_password
    with closing(Database(tmp_path, None)) as database:
        users = accounts.Accounts(database)
        users.add_user(User("north", Role.viewer, []), PASSWORD)
        monkeypatch.setattr(accounts, "_is_correct_password", lambda *given: change(users) or check(*given))

        with pytest.raises(RequestError, match="The name or the password is wrong"):
            users.log_in("north", PASSWORD, "127.0.0.1")
